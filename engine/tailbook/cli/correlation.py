def correlation() -> None:
    raise NotImplementedError
