"""Models from a formula and a table."""

from __future__ import annotations

import ast
import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fwstats._core.errors import InputError, warn
from fwstats._core.words import listing, show
from fwstats._families import COX, GAUSSIAN, Family
from fwstats._inputs.assemble import Inputs, Keywords, assemble
from fwstats._inputs.family import resolve_families, resolve_family
from fwstats._inputs.formula.batches import depends_on_other_rows
from fwstats._inputs.formula.factor import Factor
from fwstats._inputs.formula.grammar import Expander, split_formula
from fwstats._inputs.formula.scope import Scope, display_name, parse, quoted_name
from fwstats._inputs.predictors import TermPredictors, find_debris, warn_of_debris
from fwstats._inputs.response.coding import Outcome, split_causes
from fwstats._inputs.tables.columns import Column
from fwstats._inputs.tables.containers import annotated_frame, is_annotated
from fwstats._inputs.tables.row_options import named_columns
from fwstats._inputs.tables.table import Table, as_frame


def from_formula(
    formula: str,
    data: Any,
    Z: Any = None,
    *,
    env: Mapping[str, Any] | None = None,
    family: Any = "gaussian",
    **keywords: Any,
) -> Inputs:
    """Check the inputs of one model. `env` holds the caller's variables."""
    family = resolve_family(family, keywords.get("var_power"))

    def choose(responses: list[Outcome]) -> list[Outcome]:
        name = " + ".join(str(response.name) for response in responses)
        if any(response.family.survival for response in responses) and not family.survival:
            if family != GAUSSIAN or len(responses) > 1:
                raise InputError(
                    f"The response {show(name)} needs family='cox', not {family.name!r}."
                )
            warn(f"The response is {name}, so this is a Cox model. Pass family='cox' to say so.")
            return responses
        return [_joined(name, responses, family)]

    (inputs,) = _read(formula, data, Z, env, keywords, choose).values()
    return inputs


def many_from_formula(
    formula: str,
    data: Any,
    Z: Any = None,
    *,
    env: Mapping[str, Any] | None = None,
    family: Any = "gaussian",
    **keywords: Any,
) -> dict[Hashable, Inputs]:
    """Check several responses, as in 'y1 + y2 ~ .'. A Surv(...) term is always Cox."""

    def choose(responses: list[Outcome]) -> list[Outcome]:
        fixed = [response.name for response in responses if response.family.survival]
        names = [response.name for response in responses]
        families = resolve_families(family, names, fixed, keywords.get("var_power"))
        return [replace(r, family=kind) for r, kind in zip(responses, families, strict=True)]

    return _read(formula, data, Z, env, keywords, choose)


def causes_from_formula(
    formula: str, data: Any, Z: Any = None, *, env: Mapping[str, Any] | None = None, **keywords: Any
) -> dict[Hashable, Inputs]:
    """Check competing risks, as in 'Surv(time, cause) ~ .'."""

    def choose(responses: list[Outcome]) -> list[Outcome]:
        return split_causes(_joined(responses[0].name, responses, COX))

    return _read(formula, data, Z, env, keywords, choose)


def _joined(name: Hashable, responses: list[Outcome], family: Family) -> Outcome:
    """Make one response of all the terms on the left."""
    parts = tuple(part for response in responses for part in response.parts)
    factors = tuple(factor for response in responses for factor in response.factors)
    whole = all(response.factors for response in responses)
    return Outcome(name, parts, family, factors=factors if whole else ())


def _read(
    formula: str,
    data: Any,
    Z: Any,
    env: Mapping[str, Any] | None,
    keywords: dict[str, Any],
    choose: Callable[[list[Outcome]], list[Outcome]],
) -> dict[Hashable, Inputs]:
    """Read a formula. `choose` makes outcomes, with their families, of the terms on its left."""
    options = Keywords(**{"missing": "drop", **keywords})
    annotated = is_annotated(data)
    table = Table(annotated_frame(data) if annotated else as_frame(data, "data"), "data")
    rows = table.rows
    left, right = split_formula(formula, table.positions)
    atoms = _Atoms(Scope(table, env or {}, formula))

    sides = Expander(left, atoms.response, rows.n).expand()
    if any(token.text in ("-", "*", "/", ":", "**", "0", "1") for token in left):
        raise InputError(
            "The left of '~' must name the response. For arithmetic there, write I(a - b) or "
            "I(a / b)."
        )
    responses = [atoms.outcomes[name] for (name,) in sides.terms.values()]
    on_left = set(atoms.taken)
    if annotated:  # '.' is its variables. The columns of obs are used only by name.
        atoms.taken.update(map(str, table.names[data.n_vars :]))
    for option in (options.weights, options.offset, options.strata):
        atoms.taken.update(map(str, named_columns(table, option)))

    expanded = Expander(right, atoms.features, rows.n).expand()
    used = dict.fromkeys(factor for term in expanded.terms.values() for factor in term)
    left_out = [factor.name for factor in used if factor in atoms.debris]
    warn_of_debris(table, left_out, [factor.name for factor in used if factor in atoms.swept])
    named = (source for factor in atoms.named if factor in used for source in factor.sources)
    if leaked := sorted(on_left.intersection(map(str, named))):
        warn(f"The response, {listing(leaked)}, is also among the features of the formula.")
    terms = [term for term in expanded.terms.values() if term and atoms.debris.isdisjoint(term)]
    if expanded.intercept is False:
        options = replace(options, intercept=False)
    outcomes = choose(responses)
    predictors = TermPredictors(table, terms, atoms.swept, by_formula=True)
    return assemble(outcomes, predictors, Z, rows, options, table, formula)


class _Atoms:
    """Turns the text between a formula's operators into factors, each made once."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.columns: dict[str, Factor] = {}
        self.expressions: dict[str, Factor] = {}
        self.outcomes: dict[Hashable, Outcome] = {}
        self.taken: set[str] = set()
        self.named: set[Factor] = set()
        self.swept: set[Factor] = set()
        self.debris: set[Factor] = set()
        self.dot: list[Factor] | None = None

    def response(self, text: str) -> list[Hashable]:
        """Compute one term on the left, and return its name."""
        if text == ".":
            raise InputError("'.' stands for the features, so it belongs on the right of '~'.")
        node = None if text in self.scope.table else parse(text)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Surv":
            name: Hashable = display_name(text)
            factors = [self._computed(part, ast.unparse(part)) for part in _surv_parts(node)]
            family: Family = COX
        else:
            factors = [self._factor(text)]
            name, family = factors[0].name, GAUSSIAN
        parts: list[Column] = []
        table, every, repeatable = self.scope.table, np.arange(self.scope.rows.n), True
        for factor in factors:
            self.taken.update(map(str, factor.sources))
            value = factor.evaluate(table, every)
            repeatable &= not depends_on_other_rows(factor, table, every, value)
            parts += value.columns
        kept = tuple(map(copy.copy, factors)) if repeatable else ()
        self.outcomes[name] = Outcome(name, tuple(parts), family, factors=kept)
        return [name]

    def features(self, text: str) -> list[Factor]:
        """Return the factor of one atom on the right, or those of '.'."""
        if text != ".":
            factor = self._factor(text)
            self.named.add(factor)
            self.swept.discard(factor)
            self.debris.discard(factor)
            return [factor]
        if self.dot is None:
            table = self.scope.table
            self.dot = [self._column(name) for name in table.names if str(name) not in self.taken]
            self.swept = set(self.dot) - self.named
            self.debris = set(map(self._column, find_debris(table, self.taken, True))) - self.named
        return self.dot

    def _factor(self, text: str) -> Factor:
        if text in self.scope.table.positions:
            return self._column(self.scope.column(text))
        return self._computed(parse(text), text)

    def _computed(self, node: ast.expr, text: str) -> Factor:
        name = node.id if isinstance(node, ast.Name) else quoted_name(node)
        if name is not None:
            if (label := self.scope.column(name)) is None:
                raise self.scope.absent(name)
            return self._column(label)
        name = display_name(text)
        if name not in self.expressions:
            self.expressions[name] = Factor(name, self.scope.bind(node, name))
        return self.expressions[name]

    def _column(self, label: Hashable) -> Factor:
        text = str(label)
        if text not in self.columns:
            self.columns[text] = Factor(label)
        return self.columns[text]


def _surv_parts(call: ast.Call) -> list[ast.expr]:
    """Return the arguments of Surv(...) in order, taking the keywords of R's."""
    order = {"start": 0, "time": 1, "stop": 2, "time2": 2, "event": 3, "cause": 3}
    if all(keyword.arg in order for keyword in call.keywords):
        named = sorted(call.keywords, key=lambda keyword: order[str(keyword.arg)])
        if len(parts := [*call.args, *(keyword.value for keyword in named)]) in (2, 3):
            return parts
    raise InputError("Write Surv(time, event) or Surv(start, stop, event).")
