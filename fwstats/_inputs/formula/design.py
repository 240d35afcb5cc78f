"""The recipe that turns a table into the columns of X, for training rows and new rows alike."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fwstats._core.arrays import Floats, Ints
from fwstats._inputs.formula.factor import Factor, Value
from fwstats._inputs.formula.patsy_private import pick_codings
from fwstats._inputs.tables.features import Features, compact
from fwstats._inputs.tables.saved import typed
from fwstats._inputs.tables.table import name_index

# Beyond this, only the order in which an interaction was written is recognised.
MOST_PERMUTED = 3


class Block(NamedTuple):
    """Adjacent columns of X: the product of some factors, each coded at full rank or not.

    A term is one block, or several if patsy needs them to avoid redundant columns.
    """

    term: int
    factors: tuple[Factor, ...]
    full: tuple[bool, ...]

    @property
    def is_plain(self) -> bool:
        """Whether this is a numeric column of the data, as it stands."""
        factor = self.factors[0]
        unchanged = factor.expression is None and factor.levels is None and factor.width == 1
        return unchanged and len(self.factors) == 1

    @property
    def width(self) -> int:
        """The number of columns."""
        return math.prod(
            f.width if f.levels is None else len(f.contrasts[full].suffixes)
            for f, full in zip(self.factors, self.full, strict=True)
        )

    def names(self) -> list[Hashable]:
        """Name the columns as patsy does. The first factor varies fastest."""
        pieces = [
            [f"{factor.name}{suffix}" for suffix in factor.suffixes(full)]
            for factor, full in zip(self.factors, self.full, strict=True)
        ]
        return [":".join(reversed(names)) for names in itertools.product(*reversed(pieces))]

    def matrix(self, values: Mapping[Factor, Value]) -> Floats:
        """Multiply the factors' columns, in the order of `names`."""
        product = self.factors[0].matrix(values[self.factors[0]], self.full[0])
        for factor, full in zip(self.factors[1:], self.full[1:], strict=True):
            matrix = factor.matrix(values[factor], full)
            shape = len(product), matrix.shape[1] * product.shape[1]
            with np.errstate(over="ignore", invalid="ignore"):
                product = (matrix[:, :, None] * product[:, None, :]).reshape(shape)
        return product


@dataclass(frozen=True, eq=False)
class Design:
    """The blocks of X, in the order in which their terms were written."""

    blocks: list[Block]

    @cached_property
    def computed(self) -> dict[int, Block]:
        """The blocks that are not plain, by their position."""
        return {k: block for k, block in enumerate(self.blocks) if not block.is_plain}

    @cached_property
    def starts(self) -> Ints:
        """Where each block starts, and then the number of columns."""
        widths = [1] * len(self.blocks)
        for k, block in self.computed.items():
            widths[k] = block.width
        return np.cumsum([0, *widths], dtype=np.intp)

    @cached_property
    def factors(self) -> list[Factor]:
        """Every factor, once."""
        return list(dict.fromkeys(factor for block in self.blocks for factor in block.factors))

    def features(self, terms: list[tuple[Factor, ...]]) -> Features:
        """Name the columns, and list what else each answers to."""
        names: list[Hashable] = []
        aliases: dict[int, tuple[str, ...]] = {}
        for k, block in enumerate(self.blocks):
            if k not in self.computed:
                names.append(block.factors[0].name)
            else:
                start = len(names)
                names += block.names()
                aliases |= dict.fromkeys(range(start, len(names)), _aliases(terms[block.term]))
        numbers = np.repeat([block.term for block in self.blocks], np.diff(self.starts))
        return Features(name_index(names), True, aliases, numbers, list(map(term_name, terms)))

    def to_state(self) -> dict[str, Any]:
        """Describe the design in plain values."""
        number = {factor: k for k, factor in enumerate(self.factors)}
        return {
            "factors": [factor.to_state() for factor in self.factors],
            "blocks": [
                [block.term, [number[factor] for factor in block.factors], list(block.full)]
                for block in self.blocks
            ],
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any], functions: Mapping[str, Any]) -> Design:
        """Undo `to_state`."""
        factors = [
            Factor.from_state(x, functions) for x in typed(state["factors"], list, "factors")
        ]
        blocks = []
        for term, numbers, full in typed(state["blocks"], list, "blocks"):
            if not 0 < len(typed(numbers, list, "a block")) == len(typed(full, list, "its ranks")):
                raise ValueError("a block needs one rank for each of its factors")
            own = tuple(factors[typed(k, int, "a factor's number")] for k in numbers)
            ranks = tuple(typed(rank, bool, "a rank") for rank in full)
            blocks.append(Block(typed(term, int, "a term's number"), own, ranks))
        return cls(blocks)


def with_every_level(design: Design, terms: list[tuple[Factor, ...]], chosen: set[int]) -> Design:
    """Give some terms a column for each level, so that their penalty favours no baseline.

    A factor of two levels keeps its one column, since another baseline would only flip its sign.
    """
    blocks: list[Block] = []
    by_term = {k: list(own) for k, own in itertools.groupby(design.blocks, lambda b: b.term)}
    for k, own in by_term.items():
        full = tuple(factor.levels is not None for factor in terms[k])
        if k not in chosen or not any(full) or (len(full) == 1 and own[0].width <= 1):
            blocks += own
            continue
        for factor in itertools.compress(terms[k], full):
            # An unpenalised term that has this factor at full rank spans the same space either way.
            factor.learn_contrast(True, None)
        blocks.append(Block(k, terms[k], full))
    return Design(blocks)


def term_name(term: tuple[Factor, ...]) -> str:
    """Return a term as it is written."""
    return ":".join(str(factor.name) for factor in term)


def _aliases(term: tuple[Factor, ...]) -> tuple[str, ...]:
    orders = list(itertools.permutations(term)) if len(term) <= MOST_PERMUTED else [term]
    names = [term_name(order) for order in orders]
    names += [compact(name) for name in names if "(" in name or ":" in name]
    if all(len(factor.sources) == 1 for factor in term):
        names += [":".join(str(factor.sources[0]) for factor in order) for order in orders]
    return tuple(dict.fromkeys(names))


def lay_out(
    terms: list[tuple[Factor, ...]], values: Mapping[Factor, Value], intercept: bool
) -> Design:
    """Split terms into blocks, coding categorical factors by patsy's rule against redundancy."""
    codings: dict[int, list[dict[Factor, bool]]] = {}
    if categorical := {factor for factor in values if factor.levels is not None}:
        # Terms can only be redundant with others that have the same numeric factors.
        spanned: dict[frozenset[Factor], set[Any]] = {}
        crossed = {f for term in terms if not categorical.isdisjoint(term) for f in term}
        numbered = [(k, term) for k, term in enumerate(terms) if crossed.issuperset(term)]
        numbered.sort(key=lambda pair: len(pair[1]))
        for k, term in ([(-1, ())] if intercept else []) + numbered:
            numeric = frozenset(factor for factor in term if factor.levels is None)
            used = spanned.setdefault(numeric, set())
            codings[k] = pick_codings(term, numeric, used)
    blocks = []
    for k, term in enumerate(terms):
        if k not in codings:
            blocks.append(Block(k, term, (False,) * len(term)))
        for coding in codings.get(k, ()):
            for factor, full in coding.items():
                if full not in factor.contrasts:
                    factor.learn_contrast(full, values[factor].contrast)
            factors = tuple(f for f in term if f.levels is None or f in coding)
            blocks.append(Block(k, factors, tuple(coding.get(f, False) for f in factors)))
    return Design(blocks)
