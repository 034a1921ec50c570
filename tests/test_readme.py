"""The README's examples run as printed."""

import re
from pathlib import Path

import pytest

import tailbook

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def block(language):
    (text,) = re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)
    return text


def test_python_example(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(block("python"), {})
    headline, table = capsys.readouterr().out.split("\n", 1)
    value, low, high = map(int, re.findall(r"\d{4,}", headline.replace(",", "")))
    assert low < value < high
    assert "Germany" in table


def test_csv_example(tmp_path):
    (tmp_path / "book.csv").write_text(block("csv"))
    result = tailbook.simulate(tailbook.load(tmp_path / "book.csv"), scenarios=1_000)
    assert (result.borrowers, result.exposure) == (2, 1_250_000)


def test_links_lead_somewhere():
    links = [
        page.parent / link
        for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
        for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


@pytest.mark.parametrize(
    ("name", "word"), [("capital", "name_conc"), ("drivers", "move"), ("validation", "True")]
)
def test_the_example_of_an_analysis(monkeypatch, capsys, name, word):
    monkeypatch.chdir(ROOT)
    page = (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(example, {})
    assert word in capsys.readouterr().out


def test_the_examples_of_the_api_page(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/python-api.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    printed = capsys.readouterr().out
    assert "es_contribution_stderr" in printed
    assert "portfolio 3 rating" in printed
