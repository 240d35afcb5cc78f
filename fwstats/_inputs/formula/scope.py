"""What the names in a formula mean: columns, the caller's variables, and functions."""

from __future__ import annotations

import ast
import builtins
import copy
import re
import unicodedata
import warnings
from collections.abc import Hashable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.errors import InputError
from fwstats._core.words import quoted, show
from fwstats._inputs.formula.expression import Expression
from fwstats._inputs.formula.grammar import QUOTED
from fwstats._inputs.formula.interpreter import known_functions
from fwstats._inputs.tables.containers import native
from fwstats._inputs.tables.features import compact
from fwstats._inputs.tables.table import Table, explain_absent

_BUILTINS = "bool dict float int len list map max min range set sorted str sum tuple zip"
_BINDING = (ast.Lambda, ast.comprehension, ast.NamedExpr)
_KEYWORDS = {
    "offset": "Pass offset='column' to from_formula instead.",
    "strata": "Pass strata='column' to from_formula instead.",
    "Surv": "Surv(...) belongs on the left of '~', as a term of its own.",
    "factor": "Write C(x) for a categorical column.",
    "poly": "Write x + I(x ** 2), or bs(x, df=3).",
    "ns": "Write cr(x, df=3) for a natural spline.",
}


def parse(text: str) -> ast.expr:
    """Parse the text between two operators, with `a b` in backticks read as Q('a b')."""
    code = re.sub(QUOTED, lambda m: f"Q({m[0][1:-1]!r})" if m[0][0] == "`" else m[0], text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(f"({code}\n)", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"{show(text)} in the formula is neither a column nor a valid expression. Join terms "
            "with '+', and put backticks around a name with spaces or punctuation."
        ) from None


def quoted_name(node: ast.expr) -> Any:
    """Return the name inside Q('...'), or None if this is something else."""
    match node:
        case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)], keywords=[]):
            return name
    return None


def display_name(text: str) -> str:
    """Space an expression as patsy does, so that coefficients have statsmodels' names."""
    from patsy import EvalFactor

    names: list[str] = []

    def hide(match: re.Match[str]) -> str:
        names.append(match[0])
        return f"_quoted{len(names) - 1}_"

    try:
        spaced = EvalFactor(" ".join(re.sub(QUOTED, hide, text).split())).name()
        return re.sub(r"_quoted(\d+)_", lambda match: names[int(match[1])], spaced)
    except Exception:  # patsy's tokenizer refuses some valid Python, such as comments.
        return text


class Scope:
    """What the names in a formula can mean: columns first, then the caller's own variables."""

    def __init__(self, table: Table, env: Mapping[str, Any], formula: str) -> None:
        self.table = table
        self.env = env
        self.rows = table.rows
        self.formula = formula

    def column(self, name: Hashable) -> Hashable | None:
        """Return the label of a column, or of a variable of the caller's with a value a row."""
        text, table = str(name), self.table
        if text in table.positions:
            return table.names[table.positions[text]]
        value = native(self.env.get(text))
        if text not in table.variables:
            if not isinstance(value, np.ndarray | pd.Series | pd.DataFrame | pd.Categorical | list):
                return None
            if getattr(value, "ndim", 1) == 0 or len(value) != self.rows.n:
                return None
            table.variables[text] = self.rows.line_up(value, show(text))
        return text

    def bind(self, node: ast.expr, name: str) -> Expression:
        """Resolve every name in an expression."""
        if any(isinstance(part, _BINDING) for part in ast.walk(node)):
            raise InputError(
                f"{show(name)} has a lambda, a comprehension or an assignment. Put it in a "
                "function of your own, and call that in the formula."
            )
        binder = _Binder(self)
        try:
            code = ast.unparse(binder.visit(copy.deepcopy(node)))
        except RecursionError:
            raise InputError(f"{show(name)} is too long for one term. Split it up.") from None
        return Expression(name, code, binder.columns, binder.values)

    def absent(self, name: Hashable) -> InputError:
        """Word the error for a name that means nothing."""
        hint = explain_absent(self.table.frame, name)
        longer = [c for c in self.table.positions if re.match(rf"{re.escape(str(name))}\W", c)]
        # Unless the formula spells it out, TP53-AS1 is another gene than TP53.
        longer = [c for c in longer if compact(c) in compact(self.formula)]
        if longer and not any(word in hint for word in ("title", "separator", "spaces")):
            hint = f" For the column {show(longer[0])}, write {quoted(longer[0])}, with backticks."
        return InputError(f"The formula names {show(name)}, which is not a column of data.{hint}")


class _Binder(ast.NodeTransformer):
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.columns: list[Hashable] = []
        self.values: dict[str, Any] = {}

    def visit_Call(self, node: ast.Call) -> ast.expr:
        if (name := quoted_name(node)) is not None:
            if (label := self.scope.column(name)) is None:
                raise self.scope.absent(name)
            return self._column(label)
        if isinstance(node.func, ast.Name):
            # A column or a number named C must not hide the function.
            node.func = self._value(node.func.id, self._function(node.func.id))
        else:
            node.func = self.visit(node.func)
        node.args = [self.visit(argument) for argument in node.args]
        for keyword in node.keywords:
            given = keyword.value
            # Knots or levels are constants, even if there are as many as rows.
            if keyword.arg in ("knots", "levels") and getattr(given, "id", "") in self.scope.env:
                keyword.value = self._constant(given.id)  # type: ignore[attr-defined]
            else:
                keyword.value = self.visit(given)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        dotted = ast.unparse(node)
        root, *path = dotted.split(".")
        if dotted in self.scope.table.positions:
            return self._column(self.scope.column(dotted))
        value = self.scope.env.get(root, {"np": np, "pd": pd}.get(root))
        if not isinstance(value, ModuleType) or not all(map(str.isidentifier, path)):
            return self.generic_visit(node)
        for part in path:
            if not hasattr(value, part):
                raise InputError(f"The formula uses {show(dotted)}, which does not exist.")
            value = getattr(value, part)
        return self._value(dotted, value)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        name = node.id
        if (label := self.scope.column(name)) is not None:
            return self._column(label)
        if name in self.scope.env:
            return self._constant(name)
        # Python normalises identifiers, and so turns a micro sign into a Greek mu.
        for text in self.scope.table.positions:
            if not text.isascii() and unicodedata.normalize("NFKC", text) == name:
                return self._column(self.scope.column(text))
        if name in known_functions() or name in _BUILTINS.split():
            return self._value(name, self._function(name))
        raise self.scope.absent(name)

    def _function(self, name: str) -> Any:
        if callable(function := self.scope.env.get(name)):
            return function
        if function := known_functions().get(name, known_functions().get(f"np.{name}")):
            return function
        if name in _BUILTINS.split():
            return getattr(builtins, name)
        cure = _KEYWORDS.get(name, "Define or import it where from_formula is called.")
        raise InputError(f"The formula calls {show(name)}, which is not a known function. {cure}")

    def _constant(self, name: str) -> ast.Name:
        value = self.scope.env[name]
        if isinstance(value, np.ndarray | pd.Series | pd.Index | list | dict | set):
            value = copy.copy(value)
        return self._value(name, value)

    def _column(self, label: Hashable) -> ast.Name:
        if label not in self.columns:
            self.columns.append(label)
        return ast.Name(f"_c{self.columns.index(label)}", ast.Load())

    def _value(self, name: str, value: Any) -> ast.Name:
        self.values.setdefault(name, value)
        return ast.Name(f"_v{list(self.values).index(name)}", ast.Load())
