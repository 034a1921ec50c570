import json

import pytest

from tailbook.views.segments import ADDITIVE, STAND_ALONE


def choose(dashboard, **choices):
    for name, value in choices.items():
        dashboard.app.selectbox(key=f"breakdown_{name}").set_value(value)
    return dashboard.run()


def table(dashboard):
    return dashboard.app.dataframe[0].value.set_index("segment")


def charts(dashboard):
    return [json.loads(chart.proto.spec) for chart in dashboard.app.get("plotly_chart")]


@pytest.fixture
def ten_loans(dashboard):
    return dashboard.book("ten_loans").open("breakdown")


@pytest.mark.parametrize("column", ["sector", "borrower", "asset"])
def test_contributions_add_up_at_the_chosen_level(ten_loans, column):
    ten_loans.app.segmented_control[0].set_value(0.99)
    shown = table(choose(ten_loans, column=column))
    assert shown["es_contribution"].sum() == pytest.approx(ten_loans.result.es(0.99).value)
    assert shown["exposure"].sum() == 4_425_000


def test_every_measure_sorts_the_bars_and_the_table(ten_loans):
    for measure in ADDITIVE + STAND_ALONE:
        choose(ten_loans, measure=measure)
        expected = sorted(ten_loans.result.by("sector")[measure], reverse=True)
        assert charts(ten_loans)[0]["data"][0]["x"] == expected
        assert table(ten_loans)[measure].tolist() == expected


def test_a_segment_has_its_own_histogram(ten_loans):
    choose(ten_loans, column="asset").app.selectbox(key="segment_of_asset").set_value("L06")
    hovers = charts(ten_loans.run())[2]["data"][0]["hovertext"]
    assert [hover.partition(": ")[2] for hover in hovers] == ["no loss", "a loss of EUR 100 k"]


def test_thousands_of_borrowers_are_cut_and_stand_alone_figures_explained(dashboard):
    choose(dashboard.open("breakdown"), column="borrower", measure="var")
    assert "Stand-alone figures stop at 200 segments" in dashboard.text
    assert "The first 1,000 of 3,000 rows" in dashboard.text
    assert table(dashboard)["es_contribution"].is_monotonic_decreasing
    assert len(charts(dashboard)) == 3


def test_negative_capital_is_counted_and_explained(dashboard):
    dashboard.upload("portfolio", "asset,pd,ead,lgd\nA,0.0004,900,1\nB,0.1,5,1\n")
    choose(dashboard.open("breakdown"), column="asset", measure="economic_capital")
    assert "Economic capital is negative in 1 segment because" in dashboard.text


def test_names_stay_text(dashboard):
    book = "desk,pd,ead,lgd\n**<i>x</i>**,0.1,900,1\n007,0.1,5,1\n"
    choose(dashboard.upload("portfolio", book).open("breakdown"), column="desk")
    assert table(dashboard).index.tolist() == ["**<i>x</i>**", "007"]
    assert any(r"\*\*\<i\>x\<\/i\>\*\*" in line.value for line in dashboard.app.markdown)


def test_a_book_with_no_loss(dashboard):
    dashboard.upload("portfolio", "pd,ead,lgd\n0,100,0.5\n").open("breakdown")
    assert "No segment adds to the expected shortfall" in dashboard.text
    assert table(dashboard)["es_contribution"].tolist() == [0]
