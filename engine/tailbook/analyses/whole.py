"""Analyses that replay defaults need the run itself, where a channel has no ratings to go by."""

from tailbook.model.errors import InputError, Issue
from tailbook.simulation.migration import RevaluedBook
from tailbook.simulation.plan import Plan, require_own_run


def require_whole(plan: Plan, analysis: str) -> None:
    require_own_run(plan.inputs)
    if plan.settings.mode == "migration" and not isinstance(plan.book, RevaluedBook):
        raise InputError(
            Issue(
                code="needs_whole_result",
                message=f"{analysis} takes the whole of a migration run, not one channel of it.",
                remedy="Pass what simulate returns.",
            )
        )
