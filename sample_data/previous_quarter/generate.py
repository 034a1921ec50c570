"""A synthetic previous quarter of `corporate_loans`: `python generate.py FOLDER` writes it."""

import datetime
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas

START = datetime.date(2026, 9, 30)
_LATER = Path(__file__).resolve().parents[1] / "corporate_loans"
_SCALE = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")


def previous_quarter() -> pandas.DataFrame:
    """Since then, loans were made, repaid, drawn and paid down, and Energy was downgraded most."""
    random, book = np.random.default_rng(20260930), pandas.read_csv(_LATER / "portfolio.csv")
    borrower, names = pandas.factorize(book["borrower"])
    luck = random.random(len(names))[borrower]
    fell = luck < np.where(book["sector"] == "Energy", 0.3, 0.05)
    place = pandas.Index(_SCALE).get_indexer(book["rating"])
    earlier = np.array(_SCALE)[(place - fell + (luck > 0.97)).clip(0, len(_SCALE) - 1)]
    book["rating"] = np.where(place >= 0, earlier, book["rating"])
    drawn = np.where(book["product"] == "Revolver", random.lognormal(-0.1, 0.15, len(book)), 1)
    book["ead"] = (book["ead"] * drawn * np.where(book["amortisation"] == "linear", 1.04, 1)).round(
        -3
    )
    book = book[~(book["start"] > str(START))]
    repaid = book[(random.random(len(book)) < 0.04) & (book["ead"] < book["ead"].quantile(0.99))]
    return pandas.concat([book, repaid.assign(asset="R" + repaid["asset"])], ignore_index=True)


def write(folder: Path) -> None:
    folder.mkdir(parents=True)
    previous_quarter().to_csv(folder / "portfolio.csv", index=False)
    for name in ("correlations.csv", "transitions.csv"):
        shutil.copy(_LATER / name, folder)
    (folder / "settings.toml").write_text(f'start = {START}\ncurrency = "EUR"\n')


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("Name one new folder to write the project into.")
    write(Path(sys.argv[1]))
