"""The arithmetic that CCruncher allows wherever it expects a number."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

_DIGITS = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_PLAIN = re.compile(rf"\s*([-+]?{_DIGITS})(%?)\s*")
_TOKEN = re.compile(rf"{_DIGITS}|[A-Za-z_]\w*|\S")
_MAX_DEPTH = 40
_CONSTANTS = {"Pi": math.pi, "E": math.e}
# Loosest first. All group from the left, and a sign binds tighter still: -2^2 is 4.
_OPERATORS: tuple[dict[str, Callable[..., Any]], ...] = (
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, "/": np.divide},
    {"^": np.power},
)
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in ("sqrt", "sin", "cos", "tan", "abs", "exp", "log")},
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "pow": (2, np.power),
    "if": (3, lambda test, then, otherwise: then if test != 0 else otherwise),
}


class ExpressionError(ValueError):
    """Its text completes the sentence 'This is not a number: ...'."""


def evaluate(text: str) -> float:
    """A finite number, in time linear in the text's length."""
    if plain := _PLAIN.fullmatch(text):
        value = float(plain[1]) / (100 if plain[2] else 1)
    else:
        with np.errstate(all="ignore"):  # the branch that `if` drops may well be 1/0
            value = _Reader(text).whole()
    if not math.isfinite(value):
        raise ExpressionError("it has no finite value")
    return value


class _Reader:
    def __init__(self, text: str) -> None:
        self._ahead: list[str] = ["", *reversed(_TOKEN.findall(text))]  # "" marks the end

    def whole(self) -> float:
        value = self._chain(0, 0)
        self._expect("")
        return value

    def _chain(self, level: int, depth: int) -> float:
        if level == len(_OPERATORS):
            return self._operand(depth)
        value = self._chain(level + 1, depth)
        while operator := _OPERATORS[level].get(self._ahead[-1]):
            self._ahead.pop()
            value = float(operator(value, self._chain(level + 1, depth)))
        return value

    def _operand(self, depth: int) -> float:
        if depth > _MAX_DEPTH:
            raise ExpressionError(f"it is nested more than {_MAX_DEPTH} deep")
        token = self._ahead.pop()
        if token in ("+", "-"):
            return self._operand(depth + 1) * (-1 if token == "-" else 1)
        if token == "(":
            value = self._chain(0, depth + 1)
            self._expect(")")
            return value
        if token in _FUNCTIONS:
            count, function = _FUNCTIONS[token]
            arguments = []
            for mark in "(" + "," * (count - 1):
                self._expect(mark)
                arguments.append(self._chain(0, depth + 1))
            self._expect(")")
            return float(function(*arguments))
        if token in _CONSTANTS:
            return _CONSTANTS[token]
        if _PLAIN.fullmatch(token):
            return float(token)
        raise _unexpected(token)

    def _expect(self, token: str) -> None:
        if (found := self._ahead.pop()) != token:
            raise _unexpected(found)


def _unexpected(token: str) -> ExpressionError:
    if token == "%":
        return ExpressionError("a percent sign may only follow a lone number")
    return ExpressionError(f"{token[:20]!r} is out of place" if token else "it ends too soon")
