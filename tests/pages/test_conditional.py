def test_pages_show_a_conditional_result_with_its_warning(small):
    text = small.set(method="conditional").open("overview").text
    assert "These figures are an approximation" in text
    assert "too lumpy" in text
    assert small.result.method == "conditional"
    assert "expected shortfall" in small.open("breakdown").text.lower()
