"""Ctrl-C ends a command at once."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_INTERRUPTED = 130
_REPEAT_SECONDS = 0.3


@contextmanager
def ending_at_ctrl_c() -> Iterator[None]:
    """Unwinds, which removes unfinished files, and exits without waiting for other threads.

    One that is compiling a kernel would hold the process for many seconds.
    """
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        # Python drops an exception that is raised in a finaliser or a callback from C.
        again = threading.Timer(_REPEAT_SECONDS, signal.raise_signal, [signal.SIGINT])
        again.daemon = True
        again.start()
        if not isinstance(sys.exception(), KeyboardInterrupt):  # else it is cleaning up
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        if pressed:
            with suppress(OSError):
                sys.stderr.flush()
            os._exit(_INTERRUPTED)
        signal.signal(signal.SIGINT, signal.default_int_handler)
