"""Peak memory of one whole run, in a process that does nothing else."""

import re
import subprocess
import sys
from pathlib import Path

import tailbook
from benchmarks.agreement import BenchmarkError, check_expected_loss
from benchmarks.book import synthetic_book


def peak_bytes(borrowers: int, scenarios: int, threads: int) -> int:
    """Peak resident size: Python, the libraries, the book, the run and its default breakdowns."""
    command = [sys.executable, "-m", __name__, *map(str, (borrowers, scenarios, threads))]
    child = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    if child.returncode:
        raise BenchmarkError(f"The memory run failed:\n{child.stderr}")
    return int(child.stdout)


def _run(borrowers: int, scenarios: int, threads: int) -> int:
    book = synthetic_book(borrowers)
    result = tailbook.simulate(book.project(), scenarios=scenarios, threads=threads, method="plain")
    result.to_dict()
    peak = _own_peak_bytes()
    check_expected_loss("the memory run", result.losses, book.expected_loss())
    return peak


def _own_peak_bytes() -> int:
    if sys.platform == "linux":  # where ru_maxrss would start from the parent's size
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    import resource  # Unix only

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # bytes, on macOS


if __name__ == "__main__":
    print(_run(*map(int, sys.argv[1:])))
