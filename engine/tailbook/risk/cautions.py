"""What a user should know of a result's figures before trusting them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tailbook.model import limits
from tailbook.risk.distribution import Distribution
from tailbook.risk.rare import RareLosses
from tailbook.simulation.book import Book

if TYPE_CHECKING:
    from tailbook.risk.result import Result

_FEW_TAIL_SCENARIOS = 50
_WIDENING_TO_TELL = 1.5


def cautions(result: "Result", book: Book, rare: RareLosses, seen: Distribution) -> Iterator[str]:
    levels = result.settings.confidence
    for level in levels:
        name, in_tail = f"{level * 100:.10g}%", round(result.scenarios * (1 - level), 6)
        if in_tail < _FEW_TAIL_SCENARIOS:
            yield (
                f"Scenarios beyond the {name} level: only {in_tail:.3g}, so VaR and ES there are "
                f"rough, and so are their error bars. Use at least "
                f"{_FEW_TAIL_SCENARIOS / (1 - level):,.0f} scenarios."
            )
        if result.economic_capital(level).value < 0:
            yield (
                f"Economic capital at {name} is negative: losses rarer than that level make up so "
                "much of the expected loss that VaR is below it. ES sees those losses."
            )
    errors = [(result.expected_loss, seen.expected_loss), (result.std_dev, seen.std_dev)]
    errors += [(result.es(level), seen.level(level).es) for level in levels]
    if any(told.stderr > _WIDENING_TO_TELL * raw.stderr for told, raw in errors):
        unit = rare.unit[(rare.variance * rare.loss**4).argmax()]
        name = book.portfolio.labels["borrower"][book.units.assets[book.units.first_asset[unit]]]
        yield (
            f"Some large borrowers default too seldom for this many scenarios: '{name}' is "
            f"expected to in {book.units.horizon_pd[unit] * result.scenarios:.2g} of them. The "
            "simulated expected loss, standard deviation and ES may be far too low, and their "
            "error bars were widened. Use more scenarios, and rely on the exact expected loss."
        )
    for column in result.settings.by or ():
        if len(book.portfolio.labels[column].categories) > limits.MAX_STANDALONE_SEGMENTS:
            yield (
                f"{column} has more than {limits.MAX_STANDALONE_SEGMENTS} segments, so they get "
                "contributions but no stand-alone VaR, ES or capital."
            )
