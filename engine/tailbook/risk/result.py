"""What a simulation gives."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas

from tailbook.model.arrays import Floats
from tailbook.model.errors import InputError, Issue, suggestion
from tailbook.model.progress import Progress, silent
from tailbook.model.settings import Settings
from tailbook.risk.cautions import cautions
from tailbook.risk.contributions import Allocation, allocation_of
from tailbook.risk.distribution import Distribution, Level
from tailbook.risk.document import document_of
from tailbook.risk.estimate import Estimate, columns, intervals, numbers
from tailbook.risk.rare import rare_losses, widen
from tailbook.risk.segments import BY_LEVEL, MOMENTS, STANDALONE, Breakdown, breakdown_of
from tailbook.simulation.aggregators import aggregator_of, find_column
from tailbook.simulation.run import Run
from tailbook.simulation.workers import Workers

_CONVERGENCE_POINTS = 24


class Result:
    """A loss distribution and its risk measures, as `simulate` returns it.

    Losses are positive, in money of the start date. Levels are fractions, such as 0.999.
    """

    def __init__(self, run: Run, settings: Settings, progress: Progress, began: float) -> None:
        """Private: call `simulate`."""
        self._run, self._settings, self._book = run, settings, run.plan.book
        self._largest = float(self._book.largest_loss.sum())
        self._rare = rare_losses(self._book, len(run.losses))
        self._distribution = self._distribution_of(len(run.plan.blocks))
        self._allocations: dict[float, Allocation] = {}
        self._breakdowns: dict[tuple[str, tuple[float, ...]], Breakdown] = {}
        for level in sorted(settings.confidence):
            self._level(level)
        mean, std_dev = self._distribution.expected_loss, self._distribution.std_dev
        self._expected_loss = self._widened(mean, self._rare.mean_error())
        error = self._rare.std_dev_error(np.array([std_dev.value]), self._distribution.z)
        self._std_dev = self._widened(std_dev, error)
        for column in settings.by or ():
            self._breakdown(column, settings.confidence, progress)
        self._seconds = time.perf_counter() - began

    def __repr__(self) -> str:
        level = max(self._settings.confidence)
        return (
            f"<Result of {self.scenarios:,} scenarios: expected loss "
            f"{self.expected_loss.value:,.6g}, VaR({level:g}) {self.var(level).value:,.6g}>"
        )

    @property
    def settings(self) -> Settings:
        """Those of the run, with `start` and `by` filled in."""
        return self._settings

    @property
    def notes(self) -> tuple[str, ...]:
        """Every default assumed, every repair made, and what to know of the figures."""
        return (*self._run.plan.notes, *cautions(self, self._book, self._rare, self._distribution))

    @property
    def borrowers(self) -> int:
        return len(self._book.units)

    @property
    def assets(self) -> int:
        return len(self._book.portfolio)

    @property
    def exposure(self) -> float:
        """What is outstanding at the start, undiscounted."""
        return float(self._book.exposure.sum())

    @property
    def scenarios(self) -> int:
        return len(self._run.losses)

    @property
    def seconds(self) -> float:
        """Time taken by the simulation and its statistics."""
        return self._seconds

    @property
    def aggregators(self) -> tuple[str, ...]:
        """The columns that `by` accepts."""
        return tuple(self._book.portfolio.labels)

    @property
    def losses(self) -> Floats:
        """The portfolio's loss in each scenario. Read-only."""
        return self._run.losses

    @property
    def weights(self) -> Floats:
        """Each scenario's probability: the mean loss is `(losses * weights).sum()`."""
        weights = self._run.weights
        return (np.ones(self.scenarios) if weights is None else weights) / self.scenarios

    @property
    def exact_expected_loss(self) -> float:
        """The expected loss, computed without simulation."""
        return float(self._book.expected_by_step.cumsum()[-1])

    @property
    def expected_loss(self) -> Estimate:
        return self._expected_loss

    @property
    def std_dev(self) -> Estimate:
        return self._std_dev

    def var(self, confidence: float) -> Estimate:
        """Value at risk: the smallest loss passed with probability 1 - confidence or less."""
        return self._level(confidence).var

    def es(self, confidence: float) -> Estimate:
        """Expected shortfall: the mean loss in the worst 1 - confidence of outcomes."""
        level = self._level(confidence)
        capital = np.array([level.economic_capital.value])
        return self._widened(level.es, self._rare.es_error(capital, _checked(confidence)))

    def economic_capital(self, confidence: float) -> Estimate:
        """VaR less the expected loss."""
        return self._level(confidence).economic_capital

    def summary(self) -> pandas.DataFrame:
        """One row a figure: measure, confidence, value, stderr, low, high."""
        rows = [(name, np.nan, *numbers(getattr(self, name))) for name in MOMENTS]
        for level in self._settings.confidence:
            rows += [(name, level, *numbers(getattr(self, name)(level))) for name in STANDALONE]
        names = ["measure", "confidence", "value", "stderr", "low", "high"]
        return pandas.DataFrame(rows, columns=names)

    def nodes(self) -> pandas.DataFrame:
        """Cumulative expected loss at the end of each step, simulated and exact."""
        sums = self._run.node_sums.cumsum(axis=1).T
        stderr = np.sqrt((self._run.plan.blocks.errors(sums) ** 2).sum(axis=1))
        simulated = intervals(sums.sum(axis=1) / self.scenarios, stderr, self._distribution.z)
        exact = self._book.expected_by_step.cumsum()
        error = self._rare.mean_error() * np.sqrt(exact / (exact[-1] or 1))
        widen(simulated, error, self._distribution.z, np.array([self._largest]))
        simulated[:, 3] = np.maximum(simulated[:, 3], exact * (simulated[:, 0] == 0))
        simulated[-1] = numbers(self.expected_loss)  # the same sum, but for its rounding
        return pandas.DataFrame(
            {
                "date": self._book.timeline.dates[1:],
                "exact_expected_loss": exact,
                **columns("expected_loss", simulated),
            }
        )

    def convergence(self, confidence: float) -> pandas.DataFrame:
        """Expected loss, VaR and ES as they stood after more and more of the scenarios."""
        confidence, blocks = _checked(confidence), self._run.plan.blocks
        # Begin where there are blocks enough for an error bar, and some scenarios in the tail.
        share = np.clip(10 / (self.scenarios * (1 - confidence)), 0.05, 0.5)
        counts = np.unique((np.geomspace(share, 1, _CONVERGENCE_POINTS) * len(blocks)).round())
        rows = []
        for count in counts.astype(int):
            part = self._distribution_of(count)
            level = part.level(confidence)
            figures = part.expected_loss, level.var, level.es
            if count == len(blocks):
                figures = self.expected_loss, level.var, self.es(confidence)
            rows.append([numbers(each) for each in figures])
        table: dict[str, Any] = {"scenarios": blocks.edges[counts.astype(int)]}
        for at, name in enumerate(("expected_loss", "var", "es")):
            table |= columns(name, np.array(rows)[:, at])
        return pandas.DataFrame(table)

    def by(
        self, column: str, confidence: float | None = None, *, progress: Progress | None = None
    ) -> pandas.DataFrame:
        """One row a segment of any text column, largest ES contribution first.

        `confidence` defaults to the highest in the settings. VaR, ES and economic capital are
        stand-alone, and NaN past 200 segments; `es_contribution` adds up to the portfolio's ES.
        Each simulated figure has `_stderr`, `_low` and `_high` columns.
        """
        column, levels = find_column(self._book.portfolio, column), self._settings.confidence
        level = max(levels) if confidence is None else _checked(confidence)
        breakdown = self._breakdown(column, levels if level in levels else (level,), progress)
        table = {
            "exposure": breakdown.exposure,
            "exact_expected_loss": breakdown.exact_expected_loss,
        }
        for name in MOMENTS:
            table |= columns(name, breakdown.estimates[name, None])
        for name in BY_LEVEL:
            table |= columns(name, breakdown.estimates[name, level])
        frame = pandas.DataFrame(table, index=pandas.Index(breakdown.names, name=column))
        return frame.sort_values("es_contribution", ascending=False, kind="stable")

    def segment_losses(self, column: str, name: str, *, progress: Progress | None = None) -> Floats:
        """One segment's loss in each scenario."""
        aggregator = aggregator_of(self._book, find_column(self._book.portfolio, column))
        if name not in aggregator.names:
            raise InputError(
                Issue(
                    code="unknown_segment",
                    message=f"There is no segment {name!r} in {aggregator.column}.",
                    remedy=f"{suggestion(str(name), aggregator.names[:10_000])}"
                    "The index of by() lists them.",
                )
            )
        at = aggregator.names.index(name)
        lots = self._run.segment_losses(aggregator, range(at, at + 1), self._workers(progress))
        return np.asarray(next(lots)[1][0])

    def with_levels(
        self,
        confidence: Sequence[float] | None = None,
        error_confidence: float | None = None,
        *,
        progress: Progress | None = None,
    ) -> "Result":
        """The same scenarios, measured at other levels."""
        changes = {"confidence": confidence, "error_confidence": error_confidence}
        settings = self._settings.replace(**{k: v for k, v in changes.items() if v is not None})
        result = Result(self._run, settings, progress or silent, time.perf_counter())
        result._seconds = self._seconds
        return result

    def to_dict(self) -> dict[str, Any]:
        """The document that `tailbook run --json` prints."""
        levels = self._settings.confidence
        breakdowns = {name: self._breakdown(name, levels, None) for name in self._settings.by or ()}
        return document_of(self, breakdowns)

    def _distribution_of(self, block_count: int) -> Distribution:
        run, blocks = self._run, self._run.plan.blocks
        if block_count < len(blocks):
            blocks = blocks.first(block_count)
        weights = None if run.weights is None else run.weights[: blocks.scenarios]
        losses = run.losses[: blocks.scenarios]
        return Distribution(losses, weights, blocks, self._settings.error_confidence, self._largest)

    def _widened(self, estimate: Estimate, error: Floats) -> Estimate:
        row = np.array([numbers(estimate)])
        widen(row, error, self._distribution.z, np.array([self._largest]))
        return Estimate(*row[0].tolist())

    def _level(self, confidence: float) -> Level:
        return self._distribution.level(_checked(confidence))

    def _workers(self, progress: Progress | None) -> Workers:
        return Workers(self._settings.threads, progress or silent)

    def _breakdown(
        self, column: str, levels: tuple[float, ...], progress: Progress | None
    ) -> Breakdown:
        if (column, levels) not in self._breakdowns:
            for level in set(levels) - self._allocations.keys():
                self._allocations[level] = allocation_of(self._distribution, level)
            self._breakdowns[column, levels] = breakdown_of(
                self._run,
                self._distribution,
                aggregator_of(self._book, column),
                {level: self._allocations[level] for level in levels},
                self._workers(progress),
            )
        return self._breakdowns[column, levels]


def stored_segments(result: Result) -> dict[tuple[str, str], Floats]:
    """The losses by scenario that the run kept, keyed by column and segment."""
    return {
        (column, name): row
        for column, losses in result._run.stored.items()
        for name, row in zip(aggregator_of(result._book, column).names, losses, strict=True)
    }


def _checked(confidence: float) -> float:
    if isinstance(confidence, float) and 0 < confidence < 1:
        return confidence
    return Settings(confidence=[confidence]).confidence[0]
