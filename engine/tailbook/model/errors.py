"""What is wrong with an input, where, and how to mend it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

_ISSUES_IN_MESSAGE = 20


@dataclass(frozen=True, slots=True, kw_only=True)
class Issue:
    """One problem. `row` counts as a spreadsheet does: a header on the first line is row 1."""

    code: str
    message: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        parts = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        place = ", ".join(str(part) for part in parts if part)
        return f"{place + ': ' if place else ''}{self.message} {self.remedy}"


class InputError(ValueError):
    """Input that cannot be used. `issues` lists every problem found."""

    def __init__(self, *issues: Issue) -> None:
        super().__init__(*issues)
        self.issues = issues

    def __str__(self) -> str:
        lines = [str(issue) for issue in self.issues[:_ISSUES_IN_MESSAGE]]
        if len(self.issues) > len(lines):
            lines.append(f"... and {len(self.issues) - len(lines):,} more.")
        return "\n".join(lines)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question naming the nearest known word, with a trailing space; empty if none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""
