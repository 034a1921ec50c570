"""The peer: writes a book as CCruncher 2.6's XML and runs `ccruncher-cmd` on it."""

import datetime
import itertools
import math
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import book as books
from benchmarks.agreement import BenchmarkError
from benchmarks.timing import Run, Runner

# Scenarios that a thread draws at once; the default is 128. All are raced and the best counts.
BLOCK_SIZES = (128, 512, 2048)


def version(binary: Path) -> str:
    found = re.search(r"ccruncher-cmd (\S+)", _call(binary, "--version"))
    if found is None:
        raise BenchmarkError(f"{binary} is not CCruncher. Give the path of ccruncher-cmd.")
    return found[1]


def runners(
    binary: Path, book: books.Book, scenarios: int, threads: int, folder: Path
) -> dict[str, Runner]:
    """One runner for each block size, each making at least `scenarios`.

    The time is CCruncher's own for its Monte Carlo stage. That leaves out start-up and reading
    the XML, and has no statistics in it; it does write each scenario's loss to a file.
    """
    source = folder / "book.xml"
    source.write_text(as_xml(book), encoding="utf-8")

    def runner(block: int) -> Runner:
        # Whole blocks for every thread, or CCruncher would draw scenarios only to drop them.
        whole = math.ceil(scenarios / (block * threads)) * block * threads

        def run(seed: int) -> Run:
            log = _call(
                binary,
                *("--overwrite", "--hash=0", f"--threads={threads}", f"--output={folder}"),
                *(f"-Dscenarios={whole}", f"-Dseed={seed}", f"-Dblock={block}", str(source)),
            )
            losses = np.loadtxt(folder / "portfolio.csv", comments=("#", '"'))
            return Run(losses, simulation_seconds(log))

        return run

    return {f"block size {block}": runner(block) for block in BLOCK_SIZES}


def simulation_seconds(log: str) -> float:
    """The elapsed time that follows the count of simulations; other stages print one too."""
    found = re.search(r"simulations realized.*\n\s*elapsed time\D*(\d+):(\d+):([\d.]+)", log)
    if found is None:
        raise BenchmarkError(f"CCruncher's log has no time for the simulation:\n{log}")
    hours, minutes, seconds = map(float, found.groups())
    return 3600 * hours + 60 * minutes + seconds


def as_xml(book: books.Book) -> str:
    """The same model, with `$scenarios`, `$seed` and `$block` left for the command line."""
    if book.pd is not None:
        raise ValueError("CCruncher takes ratings, not a PD for each borrower.")
    parts = (_parameters(), _ratings(), _factors(), _portfolio(book))
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<ccruncher>", *itertools.chain(*parts)]
    return "\n".join([*lines, "</ccruncher>\n"])


def _parameters() -> Iterator[str]:
    parameters = {
        "time.0": _date(books.START),
        "time.T": _date(books.node(books.STEPS)),
        "maxiterations": "$scenarios",
        "maxseconds": "0",
        "copula": "gaussian",
        "rng.seed": "$seed",
        "antithetic": "true",
        "blocksize": "$block",
    }
    yield "<parameters>"
    for name, value in parameters.items():
        yield f'<parameter name="{name}" value="{value}"/>'
    yield "</parameters>"


def _ratings() -> Iterator[str]:
    """Curves in place of the matrix, as the two programs take its monthly root differently."""
    yield "<ratings>"
    for rating in (*books.RATINGS, "D"):
        yield f'<rating name="{rating}"/>'
    yield "</ratings><dprobs>"
    # Past the horizon, because CCruncher refuses a curve that never leaves 0, as AAA's may not.
    curves = books.monthly_rating_pds(books.TERM_MONTHS)
    for rating, curve in zip(books.RATINGS, curves, strict=True):
        for month, value in enumerate([0.0, *curve]):
            yield f'<dprob rating="{rating}" t="{_date(books.node(month))}" value="{value:.15f}"/>'
    yield f'<dprob rating="D" t="{_date(books.START)}" value="1"/>'
    yield "</dprobs>"


def _factors() -> Iterator[str]:
    """Two borrowers' correlation is the product of their loadings and their factors'."""
    yield "<factors>"
    for sector in books.SECTORS:
        yield f'<factor name="{sector}" loading="{math.sqrt(books.WITHIN_SECTOR)}"/>'
    yield "</factors><correlations>"
    between = books.BETWEEN_SECTORS / books.WITHIN_SECTOR
    for first, second in itertools.combinations(books.SECTORS, 2):
        yield f'<correlation factor1="{first}" factor2="{second}" value="{between}"/>'
    yield "</correlations>"


def _portfolio(book: books.Book) -> Iterator[str]:
    """A default takes the first row on or after its date, so rows are dated at the steps' ends."""
    step_ends = [_date(books.node(step + 1)) for step in range(books.STEPS)]
    yield '<segmentations><segmentation name="portfolio"/></segmentations><portfolio>'
    for number, exposures in enumerate(book.step_exposures().tolist()):
        rating, sector = books.RATINGS[book.rating[number]], books.SECTORS[book.sector[number]]
        yield f'<obligor id="B{number}" rating="{rating}" factor="{sector}">'
        yield f'<asset id="A{number}" date="{_date(books.START)}"><data>'
        for date, exposure in zip(step_ends, exposures, strict=True):
            yield f'<values t="{date}" ead="{exposure:.4f}" lgd="{books.LGD}"/>'
        yield "</data></asset></obligor>"
    yield "</portfolio>"


def _date(date: datetime.date) -> str:
    return f"{date:%d/%m/%Y}"


def _call(binary: Path, *arguments: str) -> str:
    try:
        done = subprocess.run(
            [binary.absolute(), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
    except OSError as error:
        raise BenchmarkError(
            f"Cannot run {binary}: {error.strerror}. Give the path of ccruncher-cmd."
        ) from None
    if done.returncode != 0:
        raise BenchmarkError(f"{binary} failed with status {done.returncode}:\n{done.stderr}")
    return done.stdout
