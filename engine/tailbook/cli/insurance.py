def insurance() -> None:
    raise NotImplementedError
