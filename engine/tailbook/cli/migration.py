def migration() -> None:
    raise NotImplementedError
