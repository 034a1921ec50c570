def market() -> None:
    raise NotImplementedError
