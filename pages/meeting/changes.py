from tailbook import Result


def draw(result: Result) -> None:
    raise NotImplementedError
