"""The portfolio table."""

from dataclasses import dataclass, replace

import numpy as np
import pandas
import pyarrow
import pyarrow.compute as pc

from tailbook.files.cells.column import Column, first_of_its_kind, mask
from tailbook.files.cells.dates import read_dates
from tailbook.files.cells.labels import read_classes, read_labels
from tailbook.files.cells.numbers import looks_numeric, read_amounts, read_fractions, read_numbers
from tailbook.files.grid import TEXT
from tailbook.files.layout import Sheet
from tailbook.files.log import listed, quoted, rows_named
from tailbook.files.tables import RESERVED, SCHEMAS, folded
from tailbook.files.totals import note_unnamed_total, without_totals
from tailbook.model.arrays import Bools, Dates, Floats
from tailbook.model.errors import suggestion
from tailbook.model.portfolio import Portfolio

MAX_MATURITY_YEARS = 100
_VALUE_COLUMNS = ("pd", "ead", "lgd", "start", "maturity")
_SAMPLE = 1_000


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class Book:
    """A portfolio that has not met the other tables yet."""

    portfolio: Portfolio
    sheet: Sheet
    spare: dict[str, Column]  # columns of numbers, which become labels only if `by` names them


def build_portfolio(sheet: Sheet) -> Book:
    values = {
        name: sheet.known[name].without_placeholders()
        for name in _VALUE_COLUMNS
        if name in sheet.known
    }
    sheet = replace(sheet, known=sheet.known | values)
    sheet = without_totals(sheet, "ead", [("pd", "rating"), ("ead",), ("lgd",)])
    pd, ead, lgd = (sheet.column(name) for name in ("pd", "ead", "lgd"))
    _check_reserved(sheet)
    labels, made_up = _identities(sheet)
    labels |= {
        name: read_classes(sheet.known[name])
        for name in ("rating", "sector")
        if name in sheet.known
    }
    aggregators, spare = _other_columns(sheet)
    start = read_dates(sheet.column("start"), peers=[sheet.column("maturity")])
    amounts = read_amounts(ead, peers=[pd, lgd])
    maturity, maturity_years = _maturities(sheet, start, amounts)
    portfolio = Portfolio(
        source=sheet.log.file,
        rows=sheet.rows,
        labels=labels | aggregators,
        made_up_labels=made_up,
        pd=read_fractions(pd, "pd"),
        ead=amounts,
        lgd=read_fractions(lgd, "lgd"),
        start=start,
        maturity=maturity,
        maturity_years=maturity_years,
        linear=_linear(sheet),
    )
    note_unnamed_total(ead, portfolio.ead)
    _check_credit_quality(sheet)
    _check_borrowers(sheet, portfolio)
    return Book(portfolio=portfolio, sheet=sheet, spare=spare)


def portfolio_frame(book: Book) -> pandas.DataFrame:
    portfolio, sheet = book.portfolio, book.sheet
    maturity: object = portfolio.maturity.astype("M8[s]")
    if (in_years := ~np.isnan(portfolio.maturity_years)).any():
        maturity = portfolio.maturity_years
        if not np.isnat(portfolio.maturity).all():
            mixed = np.where(in_years, maturity.astype(str), portfolio.maturity.astype(str))
            maturity = pandas.Series(mixed, dtype="str").where(mixed != "NaT")
    typed = {
        "pd": portfolio.pd,
        "ead": portfolio.ead,
        "lgd": portfolio.lgd,
        "start": portfolio.start.astype("M8[s]"),
        "maturity": maturity,
        "amortisation": np.where(portfolio.linear, "linear", "bullet"),
    }
    columns = {}
    for name in SCHEMAS["portfolio"].columns:
        if name in sheet.known and name in typed:
            columns[name] = typed[name]
        elif name in ("rating", "sector") and name in sheet.known:
            names = pandas.Series(portfolio.labels[name]).astype("str")
            columns[name] = names.where(sheet.known[name].filled)
        elif name in sheet.known:
            columns[name] = pandas.array(sheet.known[name].cells, dtype="str")
    columns |= {other.header: pandas.array(other.cells, dtype="str") for other in sheet.others}
    return pandas.DataFrame(columns, copy=True)


def _identities(sheet: Sheet) -> tuple[dict[str, pandas.Categorical], frozenset[str]]:
    asset, borrower, made_up = sheet.column("asset"), sheet.column("borrower"), set()
    if asset.filled.any():
        asset.require("a name for the asset")
        first = first_of_its_kind(asset.distinct[1])
        asset.flag(
            asset.filled & (first != np.arange(len(first))),
            "duplicate_asset",
            lambda at: f"The asset {asset.quote(at)} is already in row {sheet.rows[first[at]]}.",
            "Give each asset its own name, or delete the repeated row.",
        )
    else:
        asset = replace(asset, cells=pyarrow.array(np.arange(len(sheet.rows)) + 1).cast(TEXT))
        made_up.add("asset")
        sheet.log.note("No asset is named, so the assets are numbered from 1.")
    assets = read_labels(asset)
    if not borrower.filled.any():
        sheet.log.note("No borrower is named, so each row is a borrower of its own.")
        return {"borrower": assets, "asset": assets}, frozenset(made_up and {"asset", "borrower"})
    if not borrower.filled.all():
        rows = rows_named(sheet.rows[~borrower.filled])
        sheet.log.note(f"No borrower is named in {rows}: each such row is a borrower of its own.")
        own = pc.binary_replace_slice(asset.cells, 0, 0, "(no borrower) ")
        borrower = replace(borrower, cells=pc.coalesce(borrower.cells, own))
    if pc.match_substring(borrower.distinct[0], "  ").true_count:
        borrower = replace(borrower, cells=pc.replace_substring_regex(borrower.cells, "  +", " "))
    names = borrower.distinct[0]
    lowered = pc.utf8_lower(names)
    if not lowered.equals(names) and not pc.ascii_upper(names).equals(names):
        first = first_of_its_kind(lowered.dictionary_encode().indices.to_numpy())
        if len(twins := np.flatnonzero(first != np.arange(len(first)))):
            sheet.log.note(
                "Borrowers whose names differ only in letter case were kept apart, such as "
                f"{quoted(names[first[twins[0]]])} and {quoted(names[twins[0]])}. Spell them alike "
                "if they default together."
            )
    return {"borrower": read_labels(borrower), "asset": assets}, frozenset(made_up)


def _check_reserved(sheet: Sheet) -> None:
    for name, effect in RESERVED.items():
        if not (column := sheet.column(name)).filled.any():
            continue
        if name == "count" and (column.filled & ~column.matches(r"^1(?:[.,]0{1,2})?$")).any():
            sheet.log.error(
                "unsupported_column",
                "Tailbook has no pools of like borrowers, and would count each row only once.",
                "Give each borrower a row, or rename the column if it means something else.",
                sheet.header_row,
                column.header,
            )
        sheet.log.note(f"Column {column.header} has no effect on losses: {effect}.")


def _other_columns(sheet: Sheet) -> tuple[dict[str, pandas.Categorical], dict[str, Column]]:
    """Text columns are aggregators. Columns of numbers are kept spare."""
    labels: dict[str, pandas.Categorical] = {
        name: read_labels(sheet.known[name]) for name in ("group", "policy") if name in sheet.known
    }
    spare = {}
    absent = [name for name in SCHEMAS["portfolio"].columns[:10] if name not in sheet.known]
    for column in sheet.others:
        if not column.filled.any():
            continue
        if _all_numbers(column.cells[:_SAMPLE]) and _all_numbers(column.cells):
            spare[column.header] = column
        else:
            labels[column.header] = read_labels(column)
        words = folded(column.header).replace("_", " ").split()
        for name in absent:
            if name in words or (name[0] == column.header[0].lower() and _resembles(name, words)):
                sheet.log.note(
                    f"Column {quoted(column.header)} was not read as {name}. Rename it if it is."
                )
    if names := [column.header for column in sheet.others if column.header in labels]:
        sheet.log.note(f"Column {listed(names)} can break the risk down, but changes no loss.")
    for name, values in labels.items():
        if folded(name) in ("currency", "ccy") and len(values.categories) > 1:
            sheet.log.note(
                f"Column {quoted(name)} holds {listed(values.categories)}, but amounts are added "
                "as they stand. Convert them to one currency, if you have not."
            )
    return labels, spare


def _resembles(name: str, words: list[str]) -> bool:
    return len(name) > 3 and bool(suggestion("".join(words), [name]))


def _all_numbers(cells: pyarrow.Array) -> bool:
    """A leading zero marks a code, such as 007."""
    texts = pc.unique(cells).drop_null()
    codes = mask(pc.match_substring_regex(texts, r"^0\d"))
    return bool((looks_numeric(texts) & ~codes).all())


def _maturities(sheet: Sheet, start: Dates, ead: Floats) -> tuple[Dates, Floats]:
    column = sheet.column("maturity")
    texts, codes = column.distinct
    short_number = r"^[-+]?(?:\d{1,4}(?:[.,]\d*)?|[.,]\d+)(?:[eE]-\d+)?$"
    in_years = np.append(mask(pc.match_substring_regex(texts, short_number)), False)[codes]
    years = read_numbers(column.only(in_years)) if in_years.any() else np.full(len(codes), np.nan)
    column.flag(
        (years < 0) | (years > MAX_MATURITY_YEARS),
        "maturity_out_of_range",
        lambda at: f"{column.quote(at)} is not a number of years from 0 to {MAX_MATURITY_YEARS}.",
        "Enter the years left, or a whole date such as 2030-12-31.",
    )
    dates = read_dates(column.only(~in_years), peers=[sheet.column("start")])
    sheet.column("start").flag(
        start > dates,
        "start_after_maturity",
        lambda at: f"The asset starts on {start[at]}, after it matures on {dates[at]}.",
        "Correct start or maturity.",
    )
    if open_ended := int(((ead > 0) & ~column.filled).sum()):
        sheet.log.note(
            f"Assets with no maturity ({open_ended:,} of {len(codes):,}) outlive the horizon."
        )
    return dates, years


def _linear(sheet: Sheet) -> Bools:
    column, maturity = sheet.column("amortisation"), sheet.column("maturity")
    kinds = pc.ascii_lower(column.cells)
    linear, bullet = (mask(pc.equal(kinds, kind)) for kind in ("linear", "bullet"))
    column.flag(
        column.filled & ~linear & ~bullet,
        "unknown_amortisation",
        lambda at: f"{column.quote(at)} is not a kind of amortisation.",
        "Enter bullet or linear. Give any other schedule in the exposures table.",
    )
    maturity.flag(
        linear & ~maturity.filled,
        "linear_without_maturity",
        "The asset amortises linearly, but has no maturity.",
        "Enter a maturity, or make the amortisation bullet.",
    )
    return linear


def _check_credit_quality(sheet: Sheet) -> None:
    pd, rating = sheet.column("pd"), sheet.column("rating")
    if "pd" not in sheet.known and "rating" not in sheet.known:
        sheet.report_missing("rating", "Add a column rating or pd, or rename yours.")
        return
    (rating if "rating" in sheet.known else pd).flag(
        ~pd.filled & ~rating.filled,
        "no_pd_or_rating",
        "The row has neither a rating nor a PD.",
        "Enter one of them. If the row is a total or a heading, delete it.",
    )
    if both := int((pd.filled & rating.filled).sum()):
        sheet.log.note(f"Where a row has both a PD and a rating ({both:,} in all), the PD is used.")


def _check_borrowers(sheet: Sheet, portfolio: Portfolio) -> None:
    """A borrower defaults once, so all its rows must agree on how likely that is."""
    if portfolio.borrowers == len(portfolio):
        return
    first = first_of_its_kind(portfolio.codes("borrower"))
    has_pd, pd = sheet.column("pd").filled, portfolio.pd
    graded = has_pd | sheet.column("rating").filled
    both_graded = graded & graded[first]
    differs = {"pd": both_graded & ((has_pd != has_pd[first]) | (np.abs(pd - pd[first]) > 0))}
    for name, applies in (("rating", both_graded & ~has_pd & ~has_pd[first]), ("sector", True)):
        if name in portfolio.labels:
            differs[name] = applies & (portfolio.codes(name) != portfolio.codes(name)[first])
    for name, bad in differs.items():
        column = sheet.column(name)

        def message(at: int, name: str = name, column: Column = column) -> str:
            here, there = (column.quote(i) if column.filled[i] else "none" for i in (at, first[at]))
            return (
                f"The borrower {quoted(portfolio.labels['borrower'][at])} has the {name} {here} "
                f"here, but {there} in row {sheet.rows[first[at]]}."
            )

        remedy = f"Give all of a borrower's rows the same {name}."
        column.flag(bad, f"borrower_{name}_differs", message, remedy)
