"""Ready-made scenarios, fitted to a book. The figures are our own round ones."""

import numpy as np

from tailbook.model.errors import InputError, suggestion
from tailbook.model.portfolio import BLANK
from tailbook.model.whatifs import Change, Scenario
from tailbook.risk.result import Result, measures_of
from tailbook.simulation.aggregators import aggregator_of
from tailbook.simulation.whatif.factors import with_correlation
from tailbook.simulation.whatif.picking import picked, refusal, whole_borrowers

MILD, SEVERE = "Mild recession", "Severe recession"
SECTOR, LARGEST = "Sector crisis", "Largest names default"
NAMES = (MILD, SEVERE, SECTOR, LARGEST)
_NAMES_THAT_DEFAULT = 3


def presets(result: Result) -> tuple[Scenario, ...]:
    """Those that the book has the means for: a sector crisis needs two sectors."""

    def slump(pd: float, lgd: float, correlation: float, **where: str) -> list[Change]:
        wanted = {"scale_pd": pd, "add_lgd": lgd, "add_correlation": correlation}
        changes = [Change(kind, value, where) for kind, value in wanted.items() if value]
        return [one for one in changes if one.kind != "add_correlation" or _ties(result, one)]

    found = [Scenario(MILD, slump(1.5, 0.05, 0)), Scenario(SEVERE, slump(2.5, 0.1, 0.05))]
    if (sector := riskiest_sector(result)) is not None:
        found.append(Scenario(SECTOR, slump(4, 0.15, 0.1, sector=sector)))
    if names := list(largest_names(result, _NAMES_THAT_DEFAULT)):
        found.append(Scenario(LARGEST, Change("default", where={"borrower": names})))
    return tuple(found)


def full_name(name: str) -> str:
    """Of a preset, from the beginning of it in any case: "severe", "sector-crisis"."""
    typed = " ".join(name.casefold().replace("-", " ").replace("_", " ").split())
    fitting = [each for each in NAMES if each.casefold().startswith(typed)]
    if len(fitting) != 1:
        short = [each.split()[0].lower() for each in NAMES]
        remedy = f"{suggestion(name, short)}Choose from: {', '.join(short)}."
        raise refusal(f"There is no preset '{name}'.", remedy)
    return fitting[0]


def preset(result: Result, name: str) -> Scenario:
    offered = {each.name: each for each in presets(result)}
    if name not in offered:
        needs = "two sectors" if name == SECTOR else "a borrower with an exposure"
        raise refusal(f"The preset '{name}' needs {needs}.", "Choose another.")
    return offered[name]


def riskiest_sector(result: Result) -> str | None:
    """By ES contribution; by expected loss where that would take a replay."""
    book = measures_of(result).plan.book
    if "sector" not in book.portfolio.labels:
        return None
    if "sector" in (result.settings.by or ()):
        ranked = list(result.by("sector").index)
    else:
        sectors = aggregator_of(book, "sector")
        order = np.argsort(-sectors.sums(book.expected_loss), kind="stable")
        ranked = [sectors.names[at] for at in order]
    return next(str(name) for name in ranked if name != BLANK) if len(ranked) > 1 else None


def largest_names(result: Result, most: int) -> dict[str, float]:
    """Borrowers with their exposures, largest first: at most a fifth of them all, or else one."""
    book = measures_of(result).plan.book
    borrowers = aggregator_of(book, "borrower")
    exposure = borrowers.sums(book.exposure)
    order = np.argsort(-exposure, kind="stable")[: min(most, max(len(borrowers) // 5, 1))]
    return {borrowers.names[at]: float(exposure[at]) for at in order if exposure[at] > 0}


def _ties(result: Result, change: Change) -> bool:
    """Whether the borrowers have factors to be tied to more closely."""
    plan = measures_of(result).plan
    borrowers = whole_borrowers(plan.book.portfolio, picked(plan.book.portfolio, change.where))
    try:
        with_correlation(plan.dependence, borrowers[plan.book.units.first_rows], change.value, [])
    except InputError:
        return False
    return True
