"""Tasks on a thread pool, with progress, prompt cancelling and results in a fixed order."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

from tailbook.model.progress import Progress
from tailbook.simulation import jit
from tailbook.simulation.stages import Scratch

_Task = TypeVar("_Task")
_Outcome = TypeVar("_Outcome")

COMPILING = "Compiling the kernels (first run only)"
_REPORT_SECONDS = 0.05


class Worker:
    """What a task gets from the thread that runs it."""

    def __init__(self, stop: threading.Event) -> None:
        self.scratch = Scratch()
        self._stop = stop

    def leave_if_cancelled(self) -> None:
        if self._stop.is_set():
            raise CancelledError


class Workers:
    def __init__(self, threads: int | None, progress: Progress) -> None:
        self._threads = threads or _cores()
        self._progress = progress

    def map(
        self, stage: str, work: Callable[[_Task, Worker], _Outcome], tasks: Sequence[_Task]
    ) -> Iterator[_Outcome]:
        """Outcomes in the tasks' order. Only a few wait at a time, so they may be large."""
        stop, local = threading.Event(), threading.local()

        def run(task: _Task) -> _Outcome:
            if not hasattr(local, "worker"):
                local.worker = Worker(stop)
            return work(task, local.worker)

        pool = ThreadPoolExecutor(self._threads, thread_name_prefix="tailbook")
        submitted = (pool.submit(run, task) for task in tasks)
        reported = -_REPORT_SECONDS
        try:
            waiting: deque[Future[_Outcome]] = deque(islice(submitted, 3 * self._threads))
            for done in range(len(tasks)):
                while True:
                    if time.monotonic() - reported >= _REPORT_SECONDS:
                        reported = time.monotonic()
                        doing = COMPILING if jit.compiling.is_set() else stage
                        self._progress(doing, done / len(tasks))
                    if waiting[0].done() or wait([waiting[0]], _REPORT_SECONDS).done:
                        break
                waiting.extend(islice(submitted, 1))
                yield waiting.popleft().result()
            self._progress(stage, 1.0)
        finally:
            stop.set()
            pool.shutdown(wait=False, cancel_futures=True)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
