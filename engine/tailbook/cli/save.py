def save() -> None:
    raise NotImplementedError
