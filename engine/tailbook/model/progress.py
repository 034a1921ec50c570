"""How long work reports to whoever waits for it."""

from collections.abc import Callable

# Called with what is being done and the fraction of that done, always on the caller's thread.
# An exception that it raises stops the work and reaches the caller: that is how to cancel.
Progress = Callable[[str, float], None]


def silent(stage: str, fraction: float) -> None:
    """The `Progress` of a caller who is not watching."""
