"""A result as the JSON document of `tailbook run --json`. Scripts depend on every name here."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tailbook.model.arrays import Floats
from tailbook.risk.estimate import SUFFIXES, numbers
from tailbook.risk.measures import BY_LEVEL, BY_SEGMENT, MOMENTS, STANDALONE, SegmentEstimates

if TYPE_CHECKING:
    from tailbook.risk.result import Result

_FORMAT = 1


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Breakdown:
    names: tuple[str, ...]
    exposure: Floats
    exact_expected_loss: Floats
    estimates: SegmentEstimates


def document_of(result: "Result", breakdowns: Mapping[str, Breakdown]) -> dict[str, Any]:
    levels, nodes = result.settings.confidence, result.nodes()
    by_node = nodes[["expected_loss" + suffix for suffix in SUFFIXES]].to_numpy().tolist()
    return {
        "format": _FORMAT,
        "settings": result.settings.model_dump(mode="json"),
        "method": result.method,
        "borrowers": result.borrowers,
        "assets": result.assets,
        "exposure": result.exposure,
        "scenarios": result.scenarios,
        "seconds": {"read": 0.0, "simulate": result.seconds, "total": result.seconds},
        "exact_expected_loss": result.exact_expected_loss,
        **{name: _estimate(numbers(getattr(result, name))) for name in MOMENTS},
        "levels": [
            {
                "confidence": level,
                **{name: _estimate(numbers(getattr(result, name)(level))) for name in STANDALONE},
            }
            for level in levels
        ],
        "nodes": [
            {"date": f"{date:%Y-%m-%d}", "expected_loss": _estimate(row)}
            for date, row in zip(nodes["date"], by_node, strict=True)
        ],
        "aggregators": {name: _segments(each, levels) for name, each in breakdowns.items()},
        "notes": list(result.notes),
    }


def _segments(breakdown: Breakdown, levels: Sequence[float]) -> list[dict[str, Any]]:
    figures = {
        key: list(map(_estimate, rows.tolist())) for key, rows in breakdown.estimates.items()
    }
    return [
        {
            "name": segment,
            "exposure": float(breakdown.exposure[at]),
            **{name: figures[name, None][at] for name in BY_SEGMENT},
            "levels": [
                {"confidence": level, **{name: figures[name, level][at] for name in BY_LEVEL}}
                for level in levels
            ],
        }
        for at, segment in enumerate(breakdown.names)
    ]


def _estimate(row: Sequence[float]) -> dict[str, float] | None:
    if math.isnan(row[0]):
        return None
    return dict(zip(("value", "stderr", "low", "high"), map(float, row), strict=True))
