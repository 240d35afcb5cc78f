"""Runs the expressions of a formula, and says which of them a saved file may hold."""

from __future__ import annotations

import ast
import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from fwstats._inputs.formula import bins, transforms
from fwstats._inputs.formula.memory import Memory
from fwstats._inputs.formula.patsy_private import transform_class

_NUMPY = """
    abs absolute add arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt ceil clip cos cosh
    digitize divide exp exp2 expm1 fabs floor fmax fmin hypot isfinite isin isnan log log10 log1p
    log2 logical_and logical_not logical_or maximum minimum mod multiply nan_to_num negative power
    reciprocal rint round sign sin sinh sqrt square subtract tan tanh trunc where
"""
_PATSY = "I C Treatment Sum Poly Helmert Diff ContrastMatrix center standardize scale bs cr cc te"
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.MatMult: operator.matmul,
    ast.Pow: operator.pow,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# On booleans NumPy makes these logical, or computes them in half precision. R counts with them.
_COUNTING = (ast.Add, ast.Sub, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.MatMult, ast.USub)
_LOGICAL = ("logical_", "bitwise_", "invert", "maximum", "minimum", "fmax", "fmin", "mul", "abs")
#: How expressions are read. In dialect 1, which older files hold, a sum of booleans is 'or', and
#: bins and summaries are those of each batch.
DIALECT = 2
_STRUCTURE = (ast.Constant, ast.Name, ast.Load, ast.List, ast.Tuple, ast.BinOp, ast.UnaryOp)


@functools.cache
def known_functions() -> dict[str, Any]:
    """Return the functions that a saved file may call: patsy's, element-wise ones and bins."""
    import patsy.builtins

    functions = {name: getattr(patsy.builtins, name) for name in _PATSY.split()}
    functions |= {f"np.{name}": getattr(np, name) for name in _NUMPY.split()}
    return functions | {"abs": abs, "round": round, "pd.cut": pd.cut, "pd.qcut": pd.qcut}


def is_portable(tree: ast.expr) -> bool:
    """Whether an expression has only names, literals, operators, and calls of names."""
    return all(map(_is_portable, ast.walk(tree)))


def _is_portable(node: ast.AST) -> bool:
    match node:
        case ast.Call():
            return isinstance(node.func, ast.Name)
        case ast.keyword():
            return node.arg is not None
        case ast.Compare():
            return len(node.ops) == 1
    return isinstance(node, _STRUCTURE) or type(node) in _OPERATORS


class Interpreter:
    """One evaluation of one expression.

    Whatever depends on more than its own row comes from `memory`, which the training rows fill.
    """

    def __init__(self, names: dict[str, Any], memory: Memory, dialect: int) -> None:
        self.names = names
        self.memory = memory
        self.current = dialect >= DIALECT
        self.recalled = 0

    def run(self, node: ast.expr) -> Any:
        """Return the value of a node."""
        may_reduce = isinstance(node, ast.Call | ast.Attribute | ast.Subscript)
        if not (self.current and may_reduce and "_c0" in self.names and _has_columns(node)):
            return self._compute(node)
        if (code := ast.unparse(node)) in self.memory.summaries:
            return self.memory.summaries[code]
        recalled, value = self.recalled, self._compute(node)
        if not self._is_size(node):
            self.memory.note(code, value, len(self.names["_c0"]))
        if code in self.memory.summaries:  # The transforms inside it will not be called again.
            del self.memory.states[recalled:]
            self.recalled = recalled
        return value

    def _is_size(self, node: ast.expr) -> bool:
        """Whether a node counts the rows, as in np.ones(len(x)), and so must follow the batch."""
        match node:
            case ast.Attribute(attr="shape" | "size"):
                return True
            case ast.Subscript():
                return self._is_size(node.value)
            case ast.Call(func=ast.Name(id=name)):
                return any(self.names[name] is known for known in (len, np.size, np.shape))
        return False

    def _operands(self, op: ast.AST, *nodes: ast.expr) -> list[Any]:
        values = [self.run(node) for node in nodes]
        return list(map(_counted, values)) if self.current and isinstance(op, _COUNTING) else values

    def _compute(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                return node.value
            case ast.Name():
                return self.names[node.id]
            case ast.List():
                return [self.run(item) for item in node.elts]
            case ast.Tuple():
                return tuple(self.run(item) for item in node.elts)
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](*self._operands(node.op, node.operand))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _arithmetic(node.op, *self._operands(node.op, node.left, node.right))
            case ast.Compare(ops=[op]) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](self.run(node.left), self.run(node.comparators[0]))
            case ast.Call() if all(map(_is_portable, node.keywords)):
                return self._call(node)
            # The rest serve methods and indexing, which `is_portable` keeps out of saved files.
            case ast.Attribute():
                return getattr(self.run(node.value), node.attr)
            case ast.Subscript():
                return self.run(node.value)[self.run(node.slice)]
            case ast.Slice():
                ends = (node.lower, node.upper, node.step)
                return slice(*(end and self.run(end) for end in ends))
            case ast.Dict() if None not in node.keys:
                keys = [self.run(key) for key in node.keys if key]
                return dict(zip(keys, map(self.run, node.values), strict=True))
        raise TypeError(
            "a formula takes calls, methods, indexing, arithmetic and single comparisons. Use & "
            "and | for 'and' and 'or', and put anything else in a function of your own"
        )

    def _call(self, node: ast.Call) -> Any:
        function = self.run(node.func)
        args = [self.run(argument) for argument in node.args]
        keywords = {str(keyword.arg): self.run(keyword.value) for keyword in node.keywords}
        if kind := transform_class(function):
            args, keywords = transforms.data_first(kind, args, keywords)
            return self._stateful(transforms, kind, args, keywords)
        if self.current and bins.chooses_edges(function, args, keywords):
            return self._stateful(bins, function, args, keywords)
        if (
            self.current
            and isinstance(function, np.ufunc)
            and not function.__name__.startswith(_LOGICAL)
        ):
            args = list(map(_counted, args))
        return function(*args, **keywords)

    def _stateful(self, module: Any, kind: Any, args: list[Any], keywords: dict[str, Any]) -> Any:
        state = self.memory.state(self.recalled, lambda: module.learn(kind, args, keywords))
        self.recalled += 1
        return module.apply(kind, state, args, keywords)


def _has_columns(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Name) and part.id.startswith("_c") for part in ast.walk(node))


def _counted(value: Any) -> Any:
    """Return booleans as 0 and 1."""
    is_boolean = getattr(getattr(value, "dtype", None), "kind", None) == "b"
    return value * 1 if is_boolean else value


def _arithmetic(op: ast.operator, left: Any, right: Any) -> Any:
    """Apply an operator, short of the uses that R users would misread or that never end."""
    if isinstance(op, ast.Pow) and isinstance(left, int) and isinstance(right, int):
        power = float(left) ** right
        return left**right if abs(power) < 2**63 else power
    if isinstance(op, ast.BitXor | ast.BitOr | ast.BitAnd) and any(
        np.asarray(operand).dtype.kind != "b" for operand in (left, right)
    ):
        raise TypeError(
            "^, | and & only join conditions. A power is written I(a ** 2), and random effects "
            "are not supported"
        )
    if isinstance(op, ast.Mult | ast.Mod):
        for operand in (left, right):
            kind = getattr(getattr(operand, "dtype", None), "kind", "f")
            if isinstance(operand, str | bytes | list | tuple) or kind in "OSU":
                raise TypeError("text and lists cannot be multiplied")
    return _OPERATORS[type(op)](left, right)
