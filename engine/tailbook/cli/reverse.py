def reverse() -> None:
    raise NotImplementedError
