"""The sections on what was asked of the book: limits and a deal."""

import pandas

from tailbook.analyses.deal import Deal
from tailbook.analyses.limits import ABSENT, BREACH, CLOSE, WITHIN
from tailbook.views import deal as deal_words
from tailbook.views import formats
from tailbook.views.figures import ranges
from tailbook.views.report.content import SHEET_ROWS, Cell, Column, Section, Table, strong
from tailbook.views.report.figures import range_of

_STATUS = {BREACH: "Breach", CLOSE: "Too close", ABSENT: "Not in the book", WITHIN: "Within"}


def deal(priced: Deal, currency: str) -> Section:
    """Its lead is the verdict."""
    labels, changes = deal_words.table(priced)["Figure"], ranges(priced.table(), "change")
    rows: list[tuple[Cell, Cell]] = [(labels[0], priced.exposure)]
    rows += zip(labels[1:], changes[1:], strict=True)
    if priced.exact_expected_loss is not None:
        rows[1] = "Expected loss, exact", priced.exact_expected_loss
    columns = [Column("Figure"), Column("Change with the deal", "change")]
    blocks = [Table("", columns, rows, deal_words.TAIL_CAPITAL)]
    if priced.spread is not None:
        columns = [Column("Price"), Column("A year", "spread")]
        blocks.append(Table("", columns, [("Break-even spread", range_of(priced.spread))]))
    return Section("New deal", deal_words.verdict(priced, currency), blocks)


def limits(table: pandas.DataFrame, level: float) -> Section:
    """Takes what `check_limits` gives. Its lead is the verdict."""
    counts = table["status"].value_counts()
    breached, close = counts.get(BREACH, 0), counts.get(CLOSE, 0)
    lead = "No limit is clearly breached" if close else "No limit is breached"
    if breached:
        lead = strong(f"Limits are breached in {breached:,} case{'s' * int(breached > 1)}")
    lead += f", of {len(table) - counts.get(ABSENT, 0):,} checked."
    if breached:
        worst = table.iloc[0]
        lead += f" The worst: {worst['column']} {strong(worst['segment'])}."
    lead += f" Too close to call: {close:,}." * bool(close)
    lead += f" On segments that are not in the book: {counts.get(ABSENT, 0):,}." * (
        ABSENT in counts
    )
    shares = table["measure"].str.endswith("_share")
    blocks = [
        _limits(table[shares == share], share, level)
        for share in (True, False)
        if (shares == share).any()
    ]
    return Section("Limits", lead, blocks)


def _limits(table: pandas.DataFrame, share: bool, level: float) -> Table:
    shown = table.head(SHEET_ROWS)
    rows: list[list[Cell]] = []
    for row, value in zip(shown.itertuples(), ranges(shown, "value"), strict=True):
        exact = row.measure.startswith("exposure")
        measure = "Exposure" if exact else f"Capital {formats.level(level)}"
        held = value.value if exact else value
        rows.append([row.segment, row.column, measure, row.limit, held, _STATUS[row.status]])
    columns = [Column("Segment"), Column("Of"), Column("Measure")]
    columns += [Column(name, "share" if share else "amount") for name in ("Limit", "Held")]
    flagged = int((shown["status"] != WITHIN).sum())
    return Table(
        "Limits on shares" if share else "Limits on amounts",
        [*columns, Column("Status", "verdict")],
        rows,
        "The worst come first.",
        printed=min(max(flagged, 5), 25),
        total=len(table),
    )
