"""Keeps one visitor's result in step with their inputs."""

import threading
from dataclasses import dataclass

import tailbook
from pages.shared.books import Book, Tables
from pages.shared.jobs import Job
from tailbook import Result
from tailbook.model.errors import InputError
from tailbook.model.progress import Progress
from tailbook.model.settings import Settings

_LEVELS = {"confidence", "error_confidence"}


@dataclass(frozen=True, eq=False)
class Request:
    """A book as it stood when a run began."""

    book: str
    title: str
    tables: Tables
    settings: Settings

    def differences(self, other: "Request") -> set[str]:
        changed = {name for name, value in self.settings if value != getattr(other.settings, name)}
        return changed if self.tables is other.tables else changed | {"tables"}


class Runner:
    """At most one finished result and one job. The result is always of the open book."""

    def __init__(self) -> None:
        self.finished: tuple[Request, Result] | None = None
        self.attempt: tuple[Request, Job[Result]] | None = None  # running, cancelled or failed
        self.error: Exception | None = None
        # After a quick second click, the page's earlier run is still going on another thread.
        self._lock = threading.RLock()

    def follow(self, book: Book) -> None:
        """Starts whatever run the book now needs, and collects one that has ended."""
        with self._lock:
            self._plan(book)
            attempt = self.attempt
        if attempt is None:
            return
        request, job = attempt
        job.wait_briefly()
        with self._lock:
            if self.attempt is attempt and not (job.running or job.cancelled):
                try:
                    self.finished, self.attempt = (request, job.result()), None
                except Exception as error:  # pages must still draw, so that inputs can be mended
                    self.error = error

    def drop_attempt(self) -> None:
        with self._lock:
            if self.attempt:
                self.attempt[1].cancel()
            self.attempt = None

    def _plan(self, book: Book) -> None:
        self.error = None
        if self.finished and self.finished[0].book != book.identity:
            self.finished = None
        if "portfolio" not in book.tables:
            self.finished = None
            self.drop_attempt()
            return
        title = book.title
        try:
            tables, settings, project = book.read()
        except InputError as error:
            self.error = error
            self.drop_attempt()
            return
        wanted = Request(book.identity, title, tables, settings)
        if self.finished and not wanted.differences(self.finished[0]):
            self.drop_attempt()
        elif self.attempt is None or wanted.differences(self.attempt[0]):
            self.drop_attempt()
            self.attempt = (wanted, self._start(project, wanted))

    def _start(self, project: tailbook.Project, wanted: Request) -> Job[Result]:
        last = self.finished

        def work(progress: Progress) -> Result:
            if last and wanted.differences(last[0]) <= _LEVELS:
                levels = wanted.settings
                return last[1].with_levels(
                    levels.confidence, levels.error_confidence, progress=progress
                )
            return tailbook.simulate(project, progress=progress)

        return Job(work)
