"""The Python expressions inside a formula, such as np.log(x) or bs(age, df=4).

Names are resolved once, and the code is rewritten to use `_c0, _c1 ...` for columns and
`_v0, _v1 ...` for everything else. What is left runs on a small interpreter, so that code from a
saved file can reach nothing but those two lists.
"""

from __future__ import annotations

import ast
import contextlib
import importlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

from fwstats._core.errors import InputError
from fwstats._core.packing import pack, unpack
from fwstats._core.words import show
from fwstats._inputs.formula.interpreter import DIALECT, is_portable, known_functions
from fwstats._inputs.formula.memory import Memory
from fwstats._inputs.formula.patsy_private import transform_class
from fwstats._inputs.formula.transforms import check_state
from fwstats._inputs.tables import saved


@dataclass(eq=False)
class Expression:
    """A factor that is computed.

    Attributes
    ----------
    name
        As the user wrote it, with patsy's spacing.
    code
        The same, in terms of `columns` and `values`.
    values
        The functions and constants that it uses, by the names that the user gave them.
    memory
        What it learnt from the training rows.
    dialect
        The rules that it was fitted under: see `DIALECT`.
    """

    name: str
    code: str
    columns: list[Hashable]
    values: dict[str, Any]
    memory: Memory = field(default_factory=Memory)
    dialect: int = DIALECT

    @property
    def tree(self) -> ast.expr:
        """The parsed code."""
        return ast.parse(self.code, mode="eval").body

    @property
    def is_foreign(self) -> bool:
        """Whether it goes beyond arithmetic and the known functions."""
        known = {id(function) for function in known_functions().values()}
        functions = (value for value in self.values.values() if callable(value))
        return not is_portable(self.tree) or any(id(f) not in known for f in functions)

    def __getstate__(self) -> dict[str, Any]:
        values = {name: _picklable(value) for name, value in self.values.items()}
        return {**vars(self), "values": values}

    def to_state(self) -> dict[str, Any]:
        """Describe the expression in plain values, with the user's functions by name only."""
        if not is_portable(self.tree):
            raise InputError(
                f"The term {show(self.name)} cannot be saved: it uses methods, indexing or other "
                "Python that loading will not run. Move that into a function of your own, use the "
                "function in the formula, and pass it to fwstats.load as functions={...}."
            )
        known = {id(function): key for key, function in known_functions().items()}
        values = []
        for name, value in self.values.items():
            entry: dict[str, Any] = {"name": name}
            if id(value) in known:
                entry["function"] = known[id(value)]
            elif not callable(value):
                # What cannot be written down is asked for when loading, like a function.
                with contextlib.suppress(InputError):
                    entry["constant"] = pack(value)
            values.append(entry)
        return {
            "name": self.name,
            "code": self.code,
            "columns": pack(self.columns),
            "values": values,
            "memory": pack(self.memory.states),
            "summaries": pack(self.memory.summaries),
            "dialect": self.dialect,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], functions: Mapping[str, Any]) -> Expression:
        """Rebuild an expression, refusing any code beyond arithmetic and the known functions."""
        values = {}
        for entry in saved.typed(state["values"], list, "values"):
            name = saved.typed(entry["name"], str, "the name of a value")
            if "function" in entry:
                values[name] = known_functions()[entry["function"]]
            elif "constant" in entry:
                values[name] = unpack(entry["constant"])
            elif name in functions:
                values[name] = functions[name]
            elif name in ("pd.cut", "pd.qcut"):  # Older files name these as the user's own.
                values[name] = known_functions()[name]
            else:
                raise InputError(
                    f"The term {show(state['name'])} uses your own {show(name)}, which a saved "
                    f"file does not hold. Pass functions={{{name!r}: ...}} to fwstats.load."
                )
        states = saved.typed(unpack(state["memory"]), list, "memory")
        summaries = saved.typed(unpack(state.get("summaries", pack({}))), dict, "summaries")
        expression = cls(
            saved.typed(state["name"], str, "the name of a term"),
            saved.typed(state["code"], str, "code"),
            saved.names(state["columns"], list, "columns"),
            values,
            Memory(states, summaries, complete=True),
            saved.typed(state.get("dialect", 1), int, "dialect"),
        )
        if not is_portable(expression.tree):
            raise InputError(
                f"The saved term {show(expression.name)} holds code that loading will not run: "
                f"{show(expression.code)}. The file was altered; save the model again."
            )
        expression._check()
        return expression

    def _check(self) -> None:
        """Raise a ValueError or a TypeError unless the parts of a saved expression fit together."""
        if not 1 <= self.dialect <= DIALECT:
            raise ValueError(f"dialect {self.dialect} needs a later release of fwstats")
        meanings = {f"_v{k}": value for k, value in enumerate(self.values.values())}
        known = {*meanings, *(f"_c{k}" for k in range(len(self.columns)))}
        used = [node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name)]
        if not known.issuperset(used):
            raise ValueError(f"{self.name} uses columns or values that are not listed")
        stateful = sum(transform_class(meanings.get(name)) is not None for name in used)
        if stateful > len(self.memory.states) and not self.memory.summaries:
            raise ValueError(f"{self.name} lacks the state of a transform")
        for state in self.memory.states:
            check_state(saved.typed(state, dict, "the state of a transform"))


class _Recipe:
    """Pickles, and deep-copies, as the result of a call."""

    def __init__(self, function: Any, argument: Any) -> None:
        self.call = function, (argument,)

    def __reduce__(self) -> Any:
        return self.call


def _picklable(value: Any) -> Any:
    """Stand in for the two things that pickle cannot find by name."""
    if isinstance(value, ModuleType):
        return _Recipe(importlib.import_module, value.__name__)
    for key, function in known_functions().items():
        if value is function:
            return _Recipe(_known_function, key)
    if kind := transform_class(value):
        from patsy import stateful_transform

        return _Recipe(stateful_transform, kind)
    return value


def _known_function(key: str) -> Any:
    return known_functions()[key]
