"""The Markdown table, and the machine it was measured on."""

import os
import platform
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

HEADER = "| case | borrowers | measured | target | result | detail |\n|---|---:|---:|---|---|---|"


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    case: str
    borrowers: int
    measured: str
    target: str
    met: bool | None  # None where there is no target
    detail: str

    def __str__(self) -> str:
        result = {True: "met", False: "**missed**", None: "-"}[self.met]
        cells = (self.case, f"{self.borrowers:,}", self.measured, self.target, result, self.detail)
        return f"| {' | '.join(cells)} |"


def hardware(threads: int) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy"))
    return (
        f"{_processor()}, threads: {threads} of {os.cpu_count()}; {platform.system()} "
        f"{platform.machine()}; Python {platform.python_version()}, {libraries}."
    )


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*:\s*(.+)", cpuinfo.read_text()) if cpuinfo.exists() else []
    return str(names[0]) if names else platform.processor() or "Unknown processor"
