"""Says when a book is too lumpy for its loss in a world to be normal."""

from collections.abc import Iterator, Sequence

from tailbook.risk.mixture.given import Given
from tailbook.risk.mixture.law import Mixture
from tailbook.simulation.book import Book

_FEW_DEFAULTS = 10
_LARGE_SHARE = 0.2  # of the variance
_MATERIAL = 0.02  # of VaR: a smaller standard deviation cannot move it, whatever its law
_FEW_TAIL_WORLDS = 50
_NAMED = 5


def has_few_defaults(law: Mixture, level: float, certain_loss: float) -> bool:
    return law.effective_defaults(level, certain_loss) < _FEW_DEFAULTS


def cautions(
    law: Mixture, given: Given, book: Book, levels: Sequence[float], certain_loss: float
) -> Iterator[str]:
    if law.is_certain:
        return
    reasons = {
        level: reason
        for level in sorted(levels)
        if (reason := _why_lumpy(law, given, book, level, certain_loss))
    }
    if reasons:
        yield (
            f"This book is too lumpy for the conditional method at {_listed(list(reasons))}: in "
            f"the economies that lose about VaR at {_listed([max(reasons)])}, "
            f"{reasons[max(reasons)]}. VaR, ES and their contributions may be far off, and the "
            "error bars do not show it. Set method to auto."
        )
    if rough := [b for b in sorted(levels) if round(law.tail_worlds(b), 6) < _FEW_TAIL_WORLDS]:
        yield (
            f"Fewer than {_FEW_TAIL_WORLDS} scenarios reach the tail at {_listed(rough)}, so VaR "
            "and ES there are rough, and so are their error bars. Use more scenarios."
        )


def of_segments(column: str, names: Sequence[str], level: float) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return (
        f"Segments of {column} with too few defaults for the conditional method at "
        f"{_listed([level])}, and perhaps at higher levels, so that their stand-alone VaR, ES and "
        f"capital may be far off: {', '.join(names[:_NAMED])}{more}."
    )


def _why_lumpy(law: Mixture, given: Given, book: Book, level: float, certain_loss: float) -> str:
    cut, reasons = law.cut(level), []
    if (defaults := law.effective_defaults(level, certain_loss)) < _FEW_DEFAULTS:
        reasons.append(f"the loss rests on the equivalent of only {defaults:.2g} equal defaults")
    variances = given.unit_variances(cut.worlds, cut.at)
    unit, total = int(variances.argmax()), variances.sum()
    if (
        variances[unit] > _LARGE_SHARE * total
        and total > (_MATERIAL * (cut.var - certain_loss)) ** 2
    ):
        name = book.portfolio.labels["borrower"][book.units.assets[book.units.first_asset[unit]]]
        reasons.append(f"'{name}' holds {variances[unit] / total:.0%} of the variance")
    return ", and ".join(reasons)


def _listed(levels: Sequence[float]) -> str:
    return ", ".join(f"{level * 100:.10g}%" for level in levels)
