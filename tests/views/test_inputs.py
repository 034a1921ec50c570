"""Figures of the inputs, and edits of matrices."""

import numpy as np
import pandas
import pytest
from numpy.testing import assert_allclose

from tailbook.views import inputs_figures, inputs_matrices

MATRIX = pandas.DataFrame(
    {"rating": ["A", "B", "D"], "A": [0.9, 0.1, 0], "B": [0.09, 0.8, 0], "D": [0.01, 0.1, 1]}
)


def numbers(frame):
    return frame.iloc[:, 1:].to_numpy(dtype=float)


def test_the_diagonal_takes_up_an_edit_of_a_transition():
    edited = inputs_matrices.edit_transitions(MATRIX, {(0, 2): 0.05})
    assert_allclose(numbers(edited), [[0.86, 0.09, 0.05], [0.1, 0.8, 0.1], [0, 0, 1]])
    assert MATRIX.loc[0, "D"] == 0.01


@pytest.mark.parametrize(
    ("edits", "row"), [({(0, 0): 0.5}, [0.5, 0.09, 0.01]), ({(0, 1): np.nan}, [0.9, np.nan, 0.01])]
)
def test_a_typed_diagonal_or_a_cleared_cell_is_left_for_the_reader(edits, row):
    assert_allclose(numbers(inputs_matrices.edit_transitions(MATRIX, edits))[0], row)


def test_a_correlation_is_mirrored_unless_both_cells_were_typed():
    start = inputs_matrices.uniform_correlations(["sector", "007"], 0.2)
    edited = inputs_matrices.edit_correlations(start, {(0, 1): 0.05})
    assert_allclose(numbers(edited), [[0.2, 0.05], [0.05, 0.2]])
    assert list(edited.columns) == ["sector", "sector", "007"]
    both = inputs_matrices.edit_correlations(start, {(0, 1): 0.05, (1, 0): 0.1})
    assert_allclose(numbers(both), [[0.2, 0.05], [0.1, 0.2]])


def test_the_transition_heat_map_reads_from_row_to_column():
    cells = inputs_figures.transition_heat_map(MATRIX).data[0]
    assert list(cells.text[0]) == ["90.00", "9.00", "1.00"]
    assert list(cells.customdata[1][2]) == ["B", "D", "10.0%"]


def test_names_stay_text_and_distinct_in_a_heat_map():
    frame = inputs_matrices.uniform_correlations(["007", "7", "<b>x</b>"], 0.2)
    axis = inputs_figures.correlation_heat_map(frame).layout.yaxis
    assert axis.ticktext == ("007", "7", "&lt;b&gt;x&lt;/b&gt;")
    assert axis.tickvals == (0, 1, 2)


def test_a_large_heat_map_is_cut():
    frame = inputs_matrices.uniform_correlations([f"s{n}" for n in range(300)], 0.2)
    assert inputs_figures.correlation_heat_map(frame).data[0].z.shape == (100, 100)


def test_survival_is_one_less_the_pd_and_the_log_view_skips_zeros():
    curves = pandas.DataFrame({"years": [0, 1, 2], "B": [0, 0.02, 0.05]})
    assert_allclose(
        inputs_figures.survival_curves(curves, 1, as_pd=False).data[0].y, [1, 0.98, 0.95]
    )
    as_pd = inputs_figures.survival_curves(curves, 1, as_pd=True)
    assert_allclose(as_pd.data[0].y, [np.nan, 0.02, 0.05])


def test_an_exposure_profile_shows_what_is_recovered():
    profile = pandas.DataFrame(
        {"date": pandas.to_datetime(["2027-01-01", "2028-01-01"]), "ead": [100, 60], "lgd": 0.25}
    )
    exposure, recovery = inputs_figures.asset_exposures(profile, "EUR").data
    assert_allclose([exposure.y, recovery.y], [[100, 60], [75, 45]])
