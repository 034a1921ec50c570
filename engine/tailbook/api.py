"""Private. Joins the reader to the simulation; import `simulate` from `tailbook`."""

import time
from collections.abc import Callable
from typing import Any

from tailbook.files.project import Project, inputs_of
from tailbook.model.progress import Progress, silent
from tailbook.risk.mixture.measures import mixed_of
from tailbook.risk.precision import sharpen
from tailbook.risk.result import Result
from tailbook.risk.sampled import Sampled
from tailbook.simulation.aggregators import aggregator_of
from tailbook.simulation.plan import plan_of
from tailbook.simulation.run import run_plan
from tailbook.simulation.workers import Workers


def simulate(project: Project, *, progress: Progress | None = None, **settings: Any) -> Result:
    """Simulates a project's losses. Keywords are settings, and win over the project's own.

    `progress(stage, fraction)` is called on the caller's thread several times a second; an
    exception that it raises cancels the run. Bad input raises `InputError`.
    """
    if not isinstance(project, Project):
        raise TypeError("simulate needs a Project: call tailbook.load(path) or Project(portfolio).")
    return simulate_watched(project.with_settings(**settings), progress or silent, None)


def simulate_watched(
    project: Project, progress: Progress, show: Callable[[Result], None] | None
) -> Result:
    """As `simulate`. A run to a precision gives `show` its result so far, after each round."""
    began = time.perf_counter()
    progress("Preparing the book", 0.0)
    plan = plan_of(inputs_of(project))
    settings, workers = plan.settings, Workers(plan.settings.threads, progress)
    if plan.method == "conditional":
        return Result(mixed_of(plan, workers), settings, progress, began)
    aggregators = [aggregator_of(plan.book, column) for column in settings.by or ()]
    if settings.precision is None:
        run = run_plan(plan, aggregators, workers)
        return Result(Sampled(run, settings.error_confidence), settings, progress, began)
    for measures, ending in sharpen(plan, aggregators, workers, began):
        if ending is None and show is not None:
            show(Result(measures, settings.replace(by=(), by_node=False), progress, began))
    return Result(measures, settings, progress, began, (ending or "",))
