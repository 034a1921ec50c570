"""Private. Joins the reader to the simulation; import `simulate` from `tailbook`."""

import time
from typing import Any

from tailbook.files.project import Project, inputs_of
from tailbook.model.progress import Progress, silent
from tailbook.risk.result import Result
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
    began, progress = time.perf_counter(), progress or silent
    progress("Preparing the book", 0.0)
    plan = plan_of(inputs_of(project.with_settings(**settings) if settings else project))
    aggregators = [aggregator_of(plan.book, column) for column in plan.settings.by or ()]
    run = run_plan(plan, aggregators, Workers(plan.settings.threads, progress))
    return Result(run, plan.settings, progress, began)
