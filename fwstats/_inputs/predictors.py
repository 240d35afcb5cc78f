"""The two sources of X: a matrix as it stands, or terms computed from a table.

Each first says which rows it lacks, and then builds X from the rows that are kept.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Ints, Storage
from fwstats._core.errors import InputError, warn
from fwstats._core.limits import MAX_CROSSED_FACTORS, MAX_TERMS, check_size
from fwstats._core.words import listing, quoted, show
from fwstats._inputs.formula.batches import depends_on_other_rows
from fwstats._inputs.formula.design import Design, lay_out, term_name, with_every_level
from fwstats._inputs.formula.factor import Factor, Value, recode
from fwstats._inputs.formula.memory import Memory
from fwstats._inputs.tables.columns import (
    Column,
    describe_lookalikes,
    is_number,
    is_plain,
    read_levels,
)
from fwstats._inputs.tables.features import Features
from fwstats._inputs.tables.matrix import as_csc, note_gaps, scan, take_rows, to_dense
from fwstats._inputs.tables.rows import Gaps, Rows
from fwstats._inputs.tables.table import Table, is_unnamed, name_index

# Text with more distinct values than this share of its rows is an identifier with a few repeats.
IDENTIFIER_SHARE = 0.9
MOST_NUMBERED_LEVELS = 10
# Marks the features whose terms are each penalised as one block.
Joint = Callable[[Features], Bools]


@dataclass(frozen=True, eq=False)
class MatrixPredictors:
    """An array, a sparse matrix, or a DataFrame's numeric block."""

    X: Storage
    features: Features

    def note_gaps(self, gaps: Gaps, missing: str) -> None:
        """Add the rows that lack a value, unless it will be imputed."""
        if missing != "impute":
            note_gaps(self.X, self.features.names, gaps)

    def empty_rows(self, dropped: Bools) -> int:
        """Count the dropped rows that are known to be wholly empty."""
        return 0

    def build(
        self, rows: Rows, kept: Ints, intercept: bool, joint: Joint | None
    ) -> tuple[Storage, Features, None]:
        """Return X and its names."""
        return take_rows(self.X, kept), self.features, None


def find_debris(table: Table, taken: Collection[str], drop_empty: bool) -> list[Hashable]:
    """Return the debris of a spreadsheet, among the columns that are not taken."""
    debris = [name for name in filter(is_unnamed, table.names) if name not in taken]
    if drop_empty and len(table.frame):
        # A column is empty only if its first cell is, which spares a pass over the rest.
        first = table.frame.iloc[0]
        blank = first.isna().to_numpy() | [isinstance(x, str) and not x.strip() for x in first]
        suspects = (table.names[j] for j in np.flatnonzero(blank))
        debris += [
            name
            for name in suspects
            if str(name) not in taken and not is_unnamed(name) and _is_empty(table, name)
        ]
    return debris


def _is_empty(table: Table, name: Hashable) -> bool:
    values = table[name]
    if is_plain(values.dtype):
        return bool(values.isna().all())
    return bool(read_levels(values, name).missing.all())


def warn_of_debris(table: Table, debris: Collection[Hashable], used: Collection[Hashable]) -> None:
    """Say which columns were left out, and which look like a second copy of another."""
    if debris:
        warn(
            f"Left out of the features, for being empty or having no header: {listing(debris)}. "
            "Such a column is usually a saved index or a stray separator."
        )
    texts = (name for name in used if isinstance(name, str) and name.endswith(".1"))
    if twins := [name for name in texts if name[:-2] in table.positions]:
        warn(
            f"The columns {listing(twins)} may be duplicates: pandas adds '.1' to a name that a "
            "file has twice. They are used as features; drop or rename them if that is not meant."
        )


class TermPredictors:
    """Terms computed from a table.

    Factors in `swept` were not named by the user, so they must look like features, and booleans
    among them are plain numbers. `by_formula` says how to word the way to leave one out.
    """

    def __init__(
        self,
        table: Table,
        terms: list[tuple[Factor, ...]],
        swept: Collection[Factor],
        by_formula: bool,
    ) -> None:
        if not terms:
            raise InputError("The model has no features. Give it at least one, as in 'y ~ x'.")
        self.table, self.terms, self.swept, self.by_formula = table, terms, swept, by_formula
        self.plain: dict[Factor, int] = {}
        self.others: list[Factor] = []
        positions: list[int] = []
        for factor in dict.fromkeys(factor for term in terms for factor in term):
            j = None if factor.expression else table.positions.get(str(factor.name))
            kind = "O" if j is None else table.dtypes[j].kind
            if j is not None and (kind in "fiu" or (kind == "b" and factor in swept)):
                self.plain[factor] = len(positions)
                positions.append(j)
            else:
                self.others.append(factor)
        self.numbers = table.numbers(positions)
        self.values: dict[Factor, Value] = {}

    def note_gaps(self, gaps: Gaps, missing: str) -> None:
        """Add the rows that lack a value, and compute the factors on the others."""
        if missing == "impute":
            self._prepare_to_impute(gaps)
            return
        note_gaps(self.numbers, [factor.name for factor in self.plain], gaps)
        # Transforms learn from the rows that are kept, so a newly dropped row means another pass.
        kept = np.arange(gaps.rows.n)
        while True:
            for factor in self.others:
                self._evaluate(factor, kept)
                lacking = np.zeros(gaps.rows.n, dtype=bool)
                lacking[kept] = self.values[factor].missing
                gaps.add(factor.name, lacking, feature=True)
            gaps.check(missing)
            if kept.size == gaps.kept.size:
                return
            kept = gaps.kept

    def _evaluate(self, factor: Factor, rows: Ints) -> Value:
        """Compute a factor on the training rows, from which it learns afresh."""
        if factor.expression:
            factor.expression.memory = Memory()
        value = self.values[factor] = factor.evaluate(self.table, rows, self._cure(factor))
        if depends_on_other_rows(factor, self.table, rows, value):
            raise InputError(
                f"The value of {show(factor.name)} in a row depends on the other rows, so a "
                "prediction would change with its batch. Use center(), scale() or pd.qcut(), "
                "which remember the training rows, or compute a column beforehand."
            )
        return value

    def _prepare_to_impute(self, gaps: Gaps) -> None:
        gaps.check("impute")
        scan(self.numbers, [factor.name for factor in self.plain], gaps.rows)
        kept = gaps.kept
        for factor in self.others:
            value = self._evaluate(factor, kept)
            if value.missing.all():
                raise InputError(
                    f"Every value of {show(factor.name)} is missing, so there is nothing to "
                    f"impute from. {self._cure(factor)}"
                )
            if (undefined := value.missing & ~factor.lacks_input(self.table, kept)).any():
                warn(
                    f"{show(factor.name)} cannot be computed at rows "
                    f"{listing(gaps.rows.labels(kept[undefined]))}, though its columns have values "
                    "there. It is imputed, as if they were missing."
                )

    def empty_rows(self, dropped: Bools) -> int:
        """Count the dropped rows that are wholly empty."""
        return self.table.empty_rows(dropped)

    def build(
        self, rows: Rows, kept: Ints, intercept: bool, joint: Joint | None
    ) -> tuple[Storage, Features, Design | None]:
        """Return X, its names, and the recipe for new rows if they need one."""
        if not self.others and all(len(term) == 1 for term in self.terms):
            names = name_index([factor.name for factor in self.plain])
            features = Features(names, term_names=list(map(str, names.tolist())))
            return take_rows(self.numbers, kept), features, None
        for factor in self.others:
            self._learn(factor, self.values[factor])
        for term in (term for term in self.terms if len(term) > MAX_CROSSED_FACTORS):
            if sum(factor.levels is not None for factor in term) > MAX_CROSSED_FACTORS:
                raise InputError(
                    f"The term {show(term_name(term))} crosses more than {MAX_CROSSED_FACTORS} "
                    "categorical factors, which is the limit. Cross fewer."
                )
        design = lay_out(self.terms, self.values, intercept)
        self._check_size(design, kept.size)
        features = design.features(self.terms)
        if joint is not None and features.terms is not None:
            design = with_every_level(design, self.terms, set(features.terms[joint(features)]))
            self._check_size(design, kept.size)
            features = replace(design.features(self.terms), every_level=True)
        if not features.names.is_unique:
            twice = features.names[features.names.duplicated()]
            raise InputError(f"Two features would be named {listing(twice)}. Rename the column.")
        X = self._fill(design, take_rows(self.numbers, kept))
        if features.aliases and scan(X, features.names, Rows(kept.size, rows.labels(kept))):
            self._refuse_hidden_infinities()
        return X, features, design if features.aliases else None

    def sources(self) -> frozenset[str]:
        """Return the names of the columns that features are made from."""
        names = [factor.name for factor in self.plain]
        return frozenset(map(str, names + [s for factor in self.others for s in factor.sources]))

    def spare(self) -> pd.DataFrame:
        """Return a copy of the table's columns that X does not hold as they are."""
        held = {
            str(term[0].name) for term in self.terms if len(term) == 1 and term[0] in self.plain
        }
        others = [j for text, j in self.table.positions.items() if text not in held]
        return self.table.frame.iloc[:, others].copy()

    def _refuse_hidden_infinities(self) -> None:
        for factor, value in self.values.items():
            if any(np.isinf(column.values).any() for column in value.columns):
                raise InputError(
                    f"An interaction multiplies 0 by an infinite value of {show(factor.name)}. "
                    "Replace the latter."
                )

    def _cure(self, factor: Factor) -> str:
        if self.by_formula:
            return f"To leave it out, end the formula with '- {quoted(factor.name)}'."
        return f"To leave it out, pass exog.drop(columns={show(factor.name)})."

    def _learn(self, factor: Factor, value: Value) -> None:
        """Find whether a factor is categorical, and its levels."""
        factor.width = len(value.columns)
        column = value.columns[0]
        if column.kind == "boolean" and factor not in self.swept:
            factor.levels = (False, True)
        elif not column.is_numeric and not _is_measurement(factor, column):
            seen = column.observed()
            factor.levels = seen.levels if value.levels is None else _given_levels(factor, value)
            recode(seen, factor.levels)
            distinct = len(seen.levels)
            if factor in self.swept and distinct > max(IDENTIFIER_SHARE * seen.values.size, 2):
                raise InputError(
                    f"Column {show(factor.name)} has a different value in nearly every row "
                    f"({listing(seen.levels)}), like an identifier. {self._cure(factor)}"
                )
            if fault := describe_lookalikes(seen):
                warn(f"Column {fault}")
            if len(factor.levels) == 1:
                warn(f"{show(factor.name)} has the one level {show(seen.levels[0])}: no effect.")

    def _check_size(self, design: Design, n: int) -> None:
        widths: Counter[int] = Counter()
        for block in design.computed.values():
            widths[block.term] += block.width
        if not widths:
            return
        term, width = widths.most_common(1)[0]
        name = show(term_name(self.terms[term]))
        cure = f"The term {name} alone has {width:,} columns: drop it, or merge its levels."
        if 2 * width < widths.total() and len(widths) > 1:
            cure = f"It has {len(widths):,} terms such as {name}: use fewer."
        dense = 0 if sparse.issparse(self.numbers) else len(self.plain)
        check_size(n, widths.total() + dense, "The design", cure)
        if widths.total() > MAX_TERMS:
            raise InputError(
                f"The design would have {widths.total():,} computed columns, over the limit of "
                f"{MAX_TERMS:,}. {cure}"
            )
        if not design.starts[-1]:
            raise InputError(f"The model has no features: {name} gives no column.")

    def _fill(self, design: Design, numbers: Storage) -> Storage:
        """Put the plain columns and the computed ones side by side."""
        copied = np.array([block.factors[0] in self.plain for block in design.blocks])
        copied[list(design.computed)] = False
        source = [self.plain[b.factors[0]] for b, c in zip(design.blocks, copied, strict=True) if c]
        if copied.all():
            return numbers if source == list(range(numbers.shape[1])) else numbers[:, source]
        computed = [design.blocks[k] for k in np.flatnonzero(~copied)]
        values = dict(self.values)
        for factor in {f for block in computed for f in block.factors if f in self.plain}:
            column = to_dense(numbers[:, [self.plain[factor]]])
            values[factor] = Value([Column(factor.name, column[:, 0].astype(float), "float")])
        starts = design.starts
        is_copy = np.repeat(copied, np.diff(starts))
        if sparse.issparse(numbers):
            parts = [numbers[:, source], *(sparse.csc_array(b.matrix(values)) for b in computed)]
            order = np.argsort(np.argsort(~is_copy, kind="stable"))
            return as_csc(sparse.hstack(parts, format="csc")[:, order])
        X = np.empty((numbers.shape[0], starts[-1]), order="F")
        X[:, is_copy] = numbers[:, source]
        for k, block in zip(np.flatnonzero(~copied), computed, strict=True):
            X[:, starts[k] : starts[k + 1]] = block.matrix(values)
        return X


def _is_measurement(factor: Factor, column: Column) -> bool:
    """Whether a term's text is numbers that it has cleaned up, and too varied to be levels."""
    many = len(column.levels) > max(MOST_NUMBERED_LEVELS, column.values.size / 2)
    made = factor.expression is not None and column.kind == "text"
    return made and many and all(map(is_number, column.levels))


def _given_levels(factor: Factor, value: Value) -> tuple[Hashable, ...]:
    try:
        levels = tuple(x.item() if isinstance(x, np.generic) else x for x in value.levels)
        if len(set(levels)) == len(levels):
            return levels
    except TypeError:
        pass
    raise InputError(f"The levels of {show(factor.name)} must be a list without repeats.")
