"""Results that an analysis could trip over."""

import numpy as np
import pytest
from scipy.special import ndtri

import tailbook
from tailbook.model.progress import silent
from tailbook.risk.checks.groups import sectors_of
from tailbook.risk.checks.pairs import joint_defaults
from tests import books, rated
from tests.simulation.models import both_normal, planned


@pytest.mark.parametrize("analysis", [tailbook.validate, tailbook.tail_year, tailbook.migration])
def test_one_channel_of_a_migration_run_is_refused(analysis):
    result = tailbook.simulate(rated.project(rated.bonds()), scenarios=2000)
    for name in result.channels:
        with pytest.raises(tailbook.InputError, match="whole"):
            analysis(result.channel(name))


def test_joint_defaults_where_an_r_squared_is_far_above_its_sectors():
    rows = {"pd": 0.05, "ead": 1.0, "lgd": 1.0, "sector": ["Low", "Low", "Steep", "Steep"]}
    rows["r_squared"] = [0.9, 0.9, np.nan, np.nan]
    table = books.sector_table(["Low", "Steep"], [[0.1, 0.05], [0.05, 0.4]])
    plan = planned(books.project(rows, correlations=table))
    exact = [
        [both_normal(*ndtri([0.05] * 2), r) for r in row] for row in [[0.9, 0.15], [0.15, 0.4]]
    ]
    assert joint_defaults(plan, sectors_of(plan), silent).rates == pytest.approx(np.array(exact))
