import re
from dataclasses import replace

import pytest

from benchmarks import validation


@pytest.fixture(scope="module")
def found():
    return validation.figures()


def test_every_case_is_within_its_tolerance(found):
    assert all(found.values())
    assert [case for cases in found.values() for case in cases if not case.agrees] == []


def test_the_manual_has_these_cases_and_texts(found):
    def without_figures(page):
        return re.sub(r"(?m)^(\|[^|]+)\|.*\|( \S+ \|)$", r"\1\2", page)

    printed = validation.PAGE.read_text(encoding="utf-8")
    assert without_figures(validation.page_of(found)) == without_figures(printed)


def test_a_wrong_figure_fails_the_command_and_shows_on_the_page(found, monkeypatch, tmp_path):
    group, (case, *_) = next(iter(found.items()))
    wrong = replace(case, reference=1.05 * case.reference)
    monkeypatch.setattr(validation, "figures", lambda: {group: [wrong]})
    monkeypatch.setattr(validation, "PAGE", tmp_path / "page.md")
    with pytest.raises(SystemExit, match="Outside their tolerance"):
        validation.main()
    assert "**no**" in validation.PAGE.read_text(encoding="utf-8")
