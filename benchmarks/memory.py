"""Peak memory of one whole run, in a process that does nothing else."""

import json
import math
import re
import subprocess
import sys
import time
from pathlib import Path

import tailbook
from benchmarks.agreement import STANDARD_ERRORS, BenchmarkError
from benchmarks.book import STEPS, synthetic_book


def peak_bytes(borrowers: int, scenarios: int, threads: int) -> int:
    """Peak resident size: Python, the libraries, the book, the run and its default breakdowns."""
    return whole_run(borrowers, scenarios, threads)[0]


def whole_run(
    borrowers: int,
    scenarios: int,
    threads: int,
    *,
    steps: int = STEPS,
    method: str = "plain",
    by_borrower: bool = False,
) -> tuple[int, float]:
    """The peak in bytes, and the seconds from the loaded project to the last table."""
    settings = {"scenarios": scenarios, "threads": threads, "steps": steps, "method": method}
    command = [sys.executable, "-m", __name__, json.dumps([borrowers, by_borrower, settings])]
    child = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    if child.returncode:
        raise BenchmarkError(f"The memory run failed:\n{child.stderr}")
    peak, seconds = json.loads(child.stdout)
    return peak, seconds


def _run(borrowers: int, by_borrower: bool, settings: dict[str, int | str]) -> tuple[int, float]:
    book = synthetic_book(borrowers)
    project, began = book.project(), time.perf_counter()
    result = tailbook.simulate(project.with_settings(**settings))
    result.to_dict()
    table = result.by("borrower" if by_borrower else "sector")
    seconds, peak = time.perf_counter() - began, _own_peak_bytes()

    exact = book.expected_loss() if settings["steps"] == STEPS else result.exact_expected_loss
    mean, es = result.expected_loss, result.es(max(result.settings.confidence))
    if exact is None or not abs(mean.value - exact) <= STANDARD_ERRORS * mean.stderr:
        raise BenchmarkError(f"The expected loss is {mean}, but exactly {exact}.")
    if not math.isclose(table["es_contribution"].sum(), es.value, rel_tol=1e-9):
        raise BenchmarkError("The contributions do not add up to the ES.")
    return peak, seconds


def _own_peak_bytes() -> int:
    if sys.platform == "linux":  # where ru_maxrss would start from the parent's size
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    import resource  # Unix only

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes, on macOS


if __name__ == "__main__":
    print(json.dumps(_run(*json.loads(sys.argv[1]))))
