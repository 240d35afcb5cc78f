"""The formula language: text in, lists of terms out.

The operators mean what they do in patsy. This adds `.` and backticks, and reads a sum of any length
in a loop, where patsy recurses once a term. What stands between operators is left as text.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from fwstats._core.errors import InputError
from fwstats._core.limits import MAX_FORMULA_LENGTH, MAX_NESTING, MAX_TERMS, SMALL_BYTES, check_size
from fwstats._core.words import quoted, show

T = TypeVar("T")

QUOTED = r"""`[^`]*`|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_LEXEME = re.compile(
    rf"{QUOTED}|#[^\n]*|(?:\d+\.?\d*|\.\d+)[eE][+-]\d+|\w+|\*\*|//|\S", flags=re.DOTALL
)
_SYNTAX = re.compile(r"[-+*/:~'\"#]")
_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, ":": 3, "**": 4}
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class Token:
    """An operator, a bracket, or the text between them, with its place in the formula."""

    text: str
    start: int
    is_atom: bool = False


@dataclass
class Terms(Generic[T]):
    """The value of a part of a formula: terms in order, each a tuple of factors.

    `intercept` is True if it was added, False if it was removed, and None if neither.
    `number` is the text of a bare number, which some operators treat specially.
    """

    terms: dict[T | frozenset[T], tuple[T, ...]] = field(default_factory=dict)
    intercept: bool | None = None
    number: str | None = None

    def extend(self, terms: Iterable[tuple[T, ...]]) -> Terms[T]:
        """Add the terms that are new."""
        for term in terms:
            # The order of factors does not matter. Most terms have one, and need no set.
            self.terms.setdefault(term[0] if len(term) == 1 else frozenset(term), term)
        return self


def split_formula(formula: str, columns: Collection[str]) -> tuple[list[Token], list[Token]]:
    """Return the tokens on the left and on the right of the tilde."""
    if not isinstance(formula, str):
        raise InputError(f"The formula must be text such as 'y ~ .', not {type(formula).__name__}.")
    if len(formula) > MAX_FORMULA_LENGTH:
        raise InputError(
            f"The formula has {len(formula):,} characters, over the limit of "
            f"{MAX_FORMULA_LENGTH:,}. Write '.' for all the other columns."
        )
    lexemes = [match for match in _LEXEME.finditer(formula) if match[0][0] != "#"]
    _refuse_unquoted_names(formula, lexemes, columns)
    tokens = list(_tokens(formula, lexemes))
    tildes = [i for i, token in enumerate(tokens) if token.text == "~"]
    if len(tildes) != 1 or tildes[0] == 0:
        raise InputError(
            f"A formula has a response, one '~' and the features, as in 'y ~ .', unlike "
            f"{show(formula)}."
        )
    return tokens[: tildes[0]], tokens[tildes[0] + 1 :]


def _refuse_unquoted_names(
    formula: str, lexemes: list[re.Match[str]], columns: Collection[str]
) -> None:
    """Raise where a column's name, such as IL-1, would be read as arithmetic."""
    odd = {name for name in filter(_SYNTAX.search, columns) if len(name) > 1}
    lengths = sorted({len(name) for name in odd}, reverse=True)
    ends = {lexeme.end() for lexeme in lexemes} | {len(formula)}
    for lexeme in lexemes if odd else ():
        start = lexeme.start()
        if formula[start - 1 : start] == "." or lexeme[0][0] in "`'\"":
            continue
        for length in lengths:
            name = formula[start : start + length]
            if name in odd and (start + len(name) in ends or re.search("['\"#]", name)):
                raise InputError(
                    f"The formula contains {show(name)}, which is a column's name but would be "
                    f"read as an expression. Quote it with backticks, {quoted(name)}, or as "
                    f"Q({name!r}). If the expression is meant, put spaces around its operator."
                )


def _tokens(formula: str, lexemes: list[re.Match[str]]) -> Iterator[Token]:
    start, end, depth = None, 0, 0
    for lexeme in lexemes:
        text = lexeme[0]
        if text in ("`", "'", '"'):
            raise InputError(f"The formula has an unclosed {text} at character {lexeme.end()}.")
        ends_atom = text in _PRECEDENCE or text in ("~", ")") or (text == "(" and start is None)
        if depth == 0 and ends_atom:
            if start is not None:
                yield Token(formula[start:end], start, is_atom=True)
            start = None
            yield Token(text, lexeme.start())
            continue
        depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
        if not 0 <= depth <= MAX_NESTING:
            raise InputError(
                f"The formula's brackets do not match, or nest more than {MAX_NESTING} deep, at "
                f"character {lexeme.end()}."
            )
        start, end = lexeme.start() if start is None else start, lexeme.end()
    if depth:
        raise InputError(f"The formula has an unclosed bracket in {show(formula[start:])}.")
    if start is not None:
        yield Token(formula[start:end], start, is_atom=True)


class Expander(Generic[T]):
    """Evaluates one side of a formula. `factors` gives what an atom stands for: `.` gives many."""

    def __init__(
        self, tokens: list[Token], factors: Callable[[str], Iterable[T]], rows: int
    ) -> None:
        self.rows = rows
        self.tokens = tokens
        self.factors = factors
        self.at = 0
        self.made = 0

    def expand(self) -> Terms[T]:
        """Return the terms of the whole side."""
        value = self._expression(0, 0)
        if self.at < len(self.tokens):
            raise self._unexpected("an operator")
        return _not_a_number(value)

    def _expression(self, floor: int, depth: int) -> Terms[T]:
        if depth > 2 * MAX_NESTING:
            raise InputError(f"The formula nests more than {MAX_NESTING} deep. Simplify it.")
        first = self.at
        left = self._operand(depth)
        while _PRECEDENCE.get(operator := self._peek(), 0) > floor:
            self.at += 1
            right = self._expression(_PRECEDENCE[operator], depth + 1)
            left = self._apply(operator, _not_a_number(left), right, first)
        return left

    def _operand(self, depth: int) -> Terms[T]:
        text = self._peek()
        if not text or not (self.tokens[self.at].is_atom or text in ("(", "+", "-")):
            raise self._unexpected("a term")
        self.at += 1
        if text == "(":
            value = self._expression(0, depth + 1)
            if self._peek() != ")":
                raise self._unexpected("')'")
            self.at += 1
            return value
        if text in ("+", "-"):
            value = _not_a_number(self._expression(_PRECEDENCE[text], depth + 1))
            if text == "+":
                return Terms(value.terms, value.intercept)
            if value.number is None:
                raise InputError("A '-' with nothing before it can only remove 1: write '. - a'.")
            return Terms(intercept=not value.intercept)
        if _NUMBER.fullmatch(text):
            return Terms(intercept={"0": False, "1": True}.get(text), number=text)
        value = Terms[T]().extend((factor,) for factor in self.factors(text))
        self.made += len(value.terms)
        self._check(self.made, 0, self.at - 1)
        return value

    def _apply(self, operator: str, left: Terms[T], right: Terms[T], first: int) -> Terms[T]:
        if operator == "**":
            return self._power(left, right, first)
        _not_a_number(right)
        left.number = None
        if operator == "+":
            if right.number == "0" or right.intercept:
                left.intercept = right.intercept
            return left.extend(right.terms.values())
        if operator == "-":
            if right.number == "0" or right.intercept:
                left.intercept = not right.intercept
            for key in right.terms:
                left.terms.pop(key, None)
            return left
        if operator == "/":
            _no_intercept(left)
            whole = tuple(dict.fromkeys(f for term in left.terms.values() for f in term))
            nested = self._cross(Terms[T]().extend([whole]), right, first)
            return Terms(left.terms).extend(nested.terms.values())
        crossed = self._cross(left, right, first)
        if operator == ":":
            return crossed
        return Terms(left.terms).extend(right.terms.values()).extend(crossed.terms.values())

    def _power(self, base: Terms[T], exponent: Terms[T], first: int) -> Terms[T]:
        digits = exponent.number or ""
        if not digits.isdigit() or not digits.strip("0"):
            raise InputError(
                "'**' in a formula takes a positive whole number, and crosses terms. "
                "For a power of a column, write I(x ** 0.5)."
            )
        _no_intercept(base)
        size = len(base.terms)
        degree = min(int(digits.lstrip("0")[:9]), size)
        if degree > 1 and all(len(term) == 1 for term in base.terms.values()):
            # The count is known, so a refusal need not wait for the lower degrees.
            terms = 0
            for k in range(1, degree + 1):
                terms += math.comb(size, k)
                self._check(self.made + terms, terms, first)
        result, crossed = Terms(dict(base.terms)), base
        for _ in range(1, degree):
            crossed = self._cross(base, crossed, first)
            result.extend(crossed.terms.values())
        return result

    def _cross(self, left: Terms[T], right: Terms[T], first: int) -> Terms[T]:
        _no_intercept(left)
        _no_intercept(right)
        # Counted by length too, so that a few terms of thousands of factors cannot be slow.
        longest = sum(max(map(len, side.terms.values()), default=0) for side in (left, right))
        products = len(left.terms) * len(right.terms)
        self.made += products * (1 + longest // 8)
        # A term of k factors can come up k times.
        self._check(self.made, products // max(longest, 1), first)
        pairs = ((*a, *b) for a in left.terms.values() for b in right.terms.values())
        return Terms[T]().extend(tuple(dict.fromkeys(pair)) for pair in pairs)

    def _check(self, made: int, columns: int, first: int) -> None:
        """Refuse too many terms, or too many columns, from the tokens since `first`."""
        if made <= MAX_TERMS and 8 * self.rows * columns <= SMALL_BYTES:
            return
        culprit = show("".join(token.text for token in self.tokens[first : self.at]))
        check_size(self.rows, columns, f"The design of {culprit}", "Cross fewer columns.")
        if made > MAX_TERMS:
            raise InputError(
                f"Expanding {culprit} takes {made:,} terms or more, over the limit of "
                f"{MAX_TERMS:,}. Cross fewer columns."
            )

    def _peek(self) -> str:
        return self.tokens[self.at].text if self.at < len(self.tokens) else ""

    def _unexpected(self, wanted: str) -> InputError:
        if self.at == len(self.tokens):
            return InputError(f"A side of the formula ends where {wanted} should follow.")
        token = self.tokens[self.at]
        return InputError(
            f"The formula has {show(token.text)} at character {token.start + 1}, where {wanted} "
            "should be."
        )


def _not_a_number(value: Terms[T]) -> Terms[T]:
    if value.number not in (None, "0", "1"):
        raise InputError(
            f"The formula has the bare number {show(value.number)}. Write I(...) around "
            "arithmetic, and backticks around a column's name that is or has a number in it."
        )
    return value


def _no_intercept(value: Terms[T]) -> None:
    if value.intercept:
        raise InputError("The intercept, 1, cannot be part of an interaction. Add it on its own.")
