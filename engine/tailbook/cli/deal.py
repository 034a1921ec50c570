def deal() -> None:
    raise NotImplementedError
