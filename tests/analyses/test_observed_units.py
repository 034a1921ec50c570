import pandas
import pytest

from tailbook import term_structure

MATRIX = pandas.DataFrame({"rating": ["A"], "A": [0.9998], "D": [0.0002]})


@pytest.mark.parametrize(
    "rates, warned",
    [
        ([0.02, 0.03, 0.04], True),
        (["0.02%", "0.03%", "0.04%"], False),
        ([0.0002, 0.0005, 0.001], False),
        ([0, 0, 0], False),
    ],
)
def test_small_percentages_read_as_fractions_are_flagged(rates, warned):
    observed = pandas.DataFrame({"years": [1, 2, 3], "A": rates})
    notes = term_structure(MATRIX, observed=observed).notes
    assert any("misread as fractions" in note for note in notes) == warned
