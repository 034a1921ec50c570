"""What a CCruncher file says, in its own terms. Days are ordinals."""

from array import array
from dataclasses import dataclass, field
from typing import NoReturn

from tailbook.files.ccruncher.distributions import Amount
from tailbook.files.ccruncher.markup import issue_at
from tailbook.model.errors import InputError, Issue

UNASSIGNED = "unassigned"


@dataclass(slots=True)
class Segmentation:
    enabled: bool
    segments: set[str] = field(default_factory=lambda: {UNASSIGNED})


@dataclass(slots=True)
class Asset:
    name: str
    obligor: str
    rating: str
    factor: str
    created: int
    segments: dict[str, str]


@dataclass(slots=True)
class Values:
    """The dated rows after the start, in order of asset and day; not yet discounted."""

    asset: "array[int]" = field(default_factory=lambda: array("q"))
    day: "array[int]" = field(default_factory=lambda: array("q"))
    ead: "array[float]" = field(default_factory=lambda: array("d"))
    lgd: "array[float]" = field(default_factory=lambda: array("d"))
    random_eads: dict[int, Amount] = field(default_factory=dict)  # by row
    random_lgds: dict[int, Amount] = field(default_factory=dict)


@dataclass(slots=True)
class Document:
    file: str
    lines: dict[str, int] = field(default_factory=dict)  # of each section and parameter
    notes: list[str] = field(default_factory=list)

    start: int = 0
    horizon: int = 0
    scenarios: int = 1_000_000
    seed: int = 0
    antithetic: bool = True
    degrees_of_freedom: float | None = None  # None for the Gaussian copula

    interest: str = "compound"
    spline: str = "linear"
    rates: dict[int, float] = field(default_factory=dict)
    ratings: dict[str, dict[int, float]] = field(default_factory=dict)  # with their dprobs
    period: int = 0
    transitions: dict[tuple[str, str], float] = field(default_factory=dict)
    loadings: dict[str, float] = field(default_factory=dict)
    correlations: dict[tuple[str, str], float] = field(default_factory=dict)
    segmentations: dict[str, Segmentation] = field(default_factory=dict)
    assets: list[Asset] = field(default_factory=list)
    values: Values = field(default_factory=Values)

    def issue(self, section: str, code: str, message: str, remedy: str) -> Issue:
        return issue_at(self.file, self.lines[section], code, message, remedy)

    def stop(self, section: str, code: str, message: str, remedy: str) -> NoReturn:
        raise InputError(self.issue(section, code, message, remedy))
