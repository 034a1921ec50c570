def test_pages_show_a_conditional_result_with_its_warning(small):
    text = small.set(method="conditional").open("overview").text
    assert "These figures are an approximation" in text
    assert "too lumpy" in text

    small.open("breakdown")
    for view in ("Diversification", "Against exposure", "Drill down", "Heat map", "Tail year"):
        small.app.get_by_key("breakdown_view").set_value(view)
        assert "too lumpy" in small.run().text
        assert ("no total benefit" in small.text) == (view == "Diversification")
    assert "draws no defaults" in small.text
