"""Rewrites the synthetic cycle_*.csv files beside it, from fixed seeds."""

from pathlib import Path

import numpy as np
import pandas
from numpy.typing import NDArray
from scipy.linalg import expm

HERE = Path(__file__).parent
QUARTERS = pandas.period_range("2005Q1", periods=80, freq="Q")
# Invented lengths in quarters, from an expansion and by turns. They follow no real economy.
SPELLS = (9, 5, 17, 6, 16, 4, 13, 5, 5)
STATES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC", "D")
DEFAULT_RATES = np.array([0.0001, 0.0003, 0.0008, 0.004, 0.015, 0.05, 0.18])
FIRST_IN_HISTORY = STATES.index("BBB")  # better ratings would show no defaults in so few names


def generator(stress: float, best: int = 0) -> NDArray[np.float64]:
    """Yearly rates. `stress` multiplies downgrades and defaults, and divides upgrades."""
    notches = np.arange(len(STATES)) - np.arange(len(STATES))[:, None]
    rates = np.where(notches > 0, 0.06 * stress, 0.04 / stress) * 0.12 ** (np.abs(notches) - 1)
    rates[:-1, -1], rates[-1], rates[:, :best] = DEFAULT_RATES * stress, 0, 0
    np.fill_diagonal(rates, 0)
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def labels() -> pandas.DataFrame:
    rows = [
        (("expansion", "recession")[at % 2], ("early", "middle", "late")[3 * quarter // length])
        for at, length in enumerate(SPELLS)
        for quarter in range(length)
    ]
    return pandas.DataFrame(rows, QUARTERS.rename("quarter"), ["regime", "phase"])


def history(borrowers: int, recession_stress: dict[str, float], seed: int) -> pandas.DataFrame:
    """A new borrower takes the place of each that defaults or is withdrawn."""
    random = np.random.default_rng(seed)
    events: list[tuple[int, str, str]] = []
    seats = [(-1, -1)] * borrowers
    for quarter, regime, phase in labels().itertuples():
        stress = recession_stress[phase] if regime == "recession" else 0.6
        moves = expm(generator(stress, FIRST_IN_HISTORY) / 4).clip(0)
        day = str(quarter.end_time.date())
        for seat, (name, state) in enumerate(seats):
            if name >= 0:
                reached = int(random.choice(len(STATES), p=moves[state]))
                withdrawn = random.random() < 0.004
                if withdrawn or reached != state:
                    events.append((name, day, "NR" if withdrawn else STATES[reached]))
                name, state = -1 if withdrawn or STATES[reached] == "D" else name, reached
            if name < 0:
                name = len(events) + 1
                state = FIRST_IN_HISTORY + int(random.choice(4, p=[0.25, 0.3, 0.3, 0.15]))
                events.append((name, day, STATES[state]))
            seats[seat] = name, state
    return pandas.DataFrame(sorted(events), columns=["borrower", "date", "rating"])


def main() -> None:
    labels().to_csv(HERE / "cycle_labels.csv")
    for regime, stress in (("expansion", 0.6), ("recession", 2.4)):
        matrix = pandas.DataFrame(expm(generator(stress)).clip(0), STATES, STATES)
        (100 * matrix).to_csv(
            HERE / f"cycle_{regime}.csv", index_label="rating", float_format="%.4f"
        )
    # The portfolio is hit harder than the economy early in a recession, and less hard late.
    own = history(450, {"early": 3.6, "middle": 3.2, "late": 1.6}, seed=1)
    own.to_csv(HERE / "cycle_history.csv", index=False)
    economy = history(450, {"early": 2.2, "middle": 2.4, "late": 2.4}, seed=2)
    economy.to_csv(HERE / "cycle_economy.csv", index=False)


if __name__ == "__main__":
    main()
