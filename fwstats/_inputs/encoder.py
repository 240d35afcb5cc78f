"""New rows, turned into the columns that a fitted model needs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Floats, Ints, Storage
from fwstats._core.errors import InputError, warn
from fwstats._core.packing import pack
from fwstats._core.words import count, listing, near_pairs, show
from fwstats._inputs.formula.design import Design
from fwstats._inputs.formula.factor import Factor, Value, recode
from fwstats._inputs.response.recipe import Recipe
from fwstats._inputs.tables import saved
from fwstats._inputs.tables.containers import annotated_frame, is_annotated, labels_of, native
from fwstats._inputs.tables.features import doubtful_names, zero_based
from fwstats._inputs.tables.identifiers import describe_dates, key, match_versions, unversioned
from fwstats._inputs.tables.matrix import as_csc, default_names, read_matrix, scan, to_dense
from fwstats._inputs.tables.row_options import column_values, read_offset, read_strata
from fwstats._inputs.tables.rows import Rows, as_array
from fwstats._inputs.tables.table import Table, as_frame, explain_absent, is_table, name_index


@dataclass(frozen=True, eq=False)
class NewData:
    """Rows to predict.

    Attributes
    ----------
    X
        Only the columns that were asked for: float64 or CSC, with NaN where a value is missing.
    rows
        The index of a DataFrame; None for an array.
    offset
        Shaped like `Data.offset`.
    strata
        Codes into `Labels.strata`. A row with no stratum has the code −1.
    absent
        The columns that the table lacked, where that was allowed. Their features are NaN.
    """

    X: Storage
    rows: pd.Index | None
    offset: Floats | None = None
    strata: Ints | None = None
    absent: tuple[Hashable, ...] = ()


@dataclass(frozen=True, eq=False)
class Encoder:
    """All that is needed to read new rows as the training rows were read, and none of those rows.

    Attributes
    ----------
    features, named
        The names of the columns of X, and whether they are the user's own.
    design
        None where every feature is a numeric column as it stands.
    offset, strata
        None if the model has none; else the columns that held them, which may be no columns.
    offset_classes, strata_levels
        A multinomial's classes, and the level behind each stratum's code.
    response
        How to find and code the response. None in files from before it was kept.
    twins
        Names that were seen beside a feature's and differ from it in case alone: other genes.
    """

    features: pd.Index
    named: bool
    design: Design | None = None
    offset: list[Hashable] | None = None
    offset_classes: tuple[Hashable, ...] = ()
    strata: list[Hashable] | None = None
    strata_levels: tuple[Hashable, ...] = ()
    response: Recipe | None = None
    twins: tuple[str, ...] = ()

    def encode(
        self,
        exog: Any,
        needed: Any,
        *,
        offset: Any = None,
        strata: Any = None,
        need_strata: bool = False,
        allow_absent: bool = False,
    ) -> NewData:
        """Read new rows. Of the features, only those at the positions `needed` must be there.

        With `allow_absent`, a table may lack some of those too, unless it seems to misspell them.
        """
        needed = np.asarray(needed, dtype=np.intp)
        table = self.as_table(exog, self._sources(needed))
        absent: list[Hashable] = []
        if table is not None and self.named:
            table, absent = self._completed(table, needed, allow_absent)
        if table is None:
            X = self._from_matrix(exog, needed)
            rows = Rows(X.shape[0], None)
        else:
            X = self._from_table(table, needed)
            rows = table.rows
        X = as_csc(X) if sparse.issparse(X) else np.asarray(X, dtype=float)
        scan(X, self.features[needed], rows)
        if self.offset is not None:
            given = _option(table, offset, self.offset, "offset")
            offset = read_offset(given, rows, self.offset_classes)
        elif offset is not None:
            raise InputError("The model was fitted without an offset, so it takes none here.")
        codes = None
        if need_strata and self.strata is not None:
            given = _option(table, strata, self.strata, "strata")
            if pd.api.types.is_scalar(given):
                given = [given] * rows.n
            codes = np.nan_to_num(recode(read_strata(given, rows), self.strata_levels), nan=-1)
        elif self.strata is None and strata is not None:
            raise InputError("The model was fitted without strata, so it takes none here.")
        stratum = None if codes is None else codes.astype(np.intp)
        index = None if table is None else rows.labels(slice(None)).copy()
        return NewData(X, index, offset, stratum, tuple(absent))

    def _sources(self, positions: Ints) -> list[Hashable]:
        """Return the columns that some features are made from."""
        if self.design is None:
            return self.features[positions].tolist()
        owners = np.unique(np.searchsorted(self.design.starts, positions, side="right") - 1)
        factors = (factor for k in owners for factor in self.design.blocks[k].factors)
        return list(dict.fromkeys(source for factor in factors for source in factor.sources))

    def _completed(
        self, table: Table, needed: Ints, allow_absent: bool
    ) -> tuple[Table, list[Hashable]]:
        """Return a table with every column that is needed, and those that had to be left empty."""
        if not (absent := [name for name in self._sources(needed) if name not in table]):
            return table, []
        known = set(map(str, self._sources(np.arange(len(self.features))))) | {*self.twins}
        spare = [name for name in table.names if str(name) not in known]
        if renamed := _respelt(absent, spare, known):
            table = table.with_frame(table.frame.rename(columns=renamed))
            absent = [name for name in absent if name not in table]
        if not allow_absent or not any(name in table for name in known):
            _require(table, absent, known)
        if pairs := near_pairs(absent, spare):
            raise InputError(
                f"exog lacks {listing([ours for ours, _ in pairs])}, but has "
                f"{listing([theirs for _, theirs in pairs])}. Rename its columns as the model's."
            )
        _require(table, [name for name in absent if name in table.frame.index.names])
        if absent:
            texts = [key(name) for name in (*spare, *absent)]
            if fault := describe_dates(texts, known):
                warn(fault.strip())
            empty = pd.DataFrame(np.nan, table.frame.index, name_index(absent))
            table = table.with_frame(pd.concat([table.frame, empty], axis=1))
        return table, absent

    def as_table(self, exog: Any, wanted: list[Hashable]) -> Table | None:
        """Return new rows as a table, with at least the `wanted` columns; None for a matrix."""
        if is_annotated(exog) and self.named:
            return Table(annotated_frame(exog, wanted), "exog")
        if isinstance(exog := native(exog), pd.Series):
            if len(self.features) == 1 and str(self.features[0]) not in map(str, exog.index):
                name = self.design.factors[0].sources[0] if self.design else self.features[0]
                return Table(exog.to_frame(name), "exog")
            if labels_of(exog) is None:
                return None
            exog = exog.to_frame().T
        elif isinstance(exog, Mapping):
            wide = {name: as_array(v, show(name)) for name, v in exog.items() if np.ndim(v) == 2}
            flat = {name: v for name, v in exog.items() if name not in wide}
            if wide:
                flat = flat or {"": range(len(next(iter(wide.values()))))}
            elif all(map(pd.api.types.is_scalar, flat.values())):
                flat = {name: [value] for name, value in flat.items()}
            table = Table(as_frame(flat, "exog"), "exog")
            rows = Rows(len(table.frame), None)
            table.variables = {name: rows.line_up(v, show(name)) for name, v in wide.items()}
            return table
        elif isinstance(exog, list) and exog and all(isinstance(row, Mapping) for row in exog):
            exog = pd.DataFrame(exog)
        elif not is_table(exog):
            return None
        return Table(as_frame(exog, "exog"), "exog")

    def _from_matrix(self, exog: Any, needed: Ints) -> Storage:
        if self.design is not None:
            raise InputError(
                "This model computes its features from named columns, so new data must be a "
                f"DataFrame or a dict of columns, not {type(exog).__name__}."
            )
        X = read_matrix(exog, "exog")
        if (
            len(self.features) > 1
            and (exog if sparse.issparse(exog) else np.asarray(exog)).ndim == 1
        ):
            X = X.T
        self._check_width(X.shape)
        return X[:, needed]

    def _check_width(self, shape: tuple[int, ...]) -> None:
        if shape[1] != (p := len(self.features)):
            cure = "Transpose it: exog.T." if shape[0] == p else "Give them all, in the same order."
            raise InputError(
                f"exog has {count(shape[1], 'column')}, but the model has {count(p, 'feature')}. "
                f"{cure}"
            )

    def _array_columns(self, table: Table, needed: Ints) -> list[Any]:
        """Return the name that a table has for each column of the array that was fitted."""
        p, own = len(self.features), self.features.tolist()
        if names := zero_based(table.names, p):
            return names
        found = sum(name in table for name in own)
        if not found:
            self._check_width(table.frame.shape)
            return list(range(p)) if all(j in table for j in range(p)) else table.names
        if found < min(p, len(table.names)):
            _require(table, self.features[needed].tolist())
            foreign = name_index(table.names).difference(own, sort=False)
            raise doubtful_names("exog", foreign, p, "Pass every column in order, as an array")
        return own

    def _from_table(self, table: Table, needed: Ints) -> Storage:
        if self.design is None:
            labels = self.features if self.named else name_index(self._array_columns(table, needed))
            names = labels[needed].tolist()
            if not self.named:
                _require(table, names)
            return table.numbers([table.position(name) for name in names])
        blocks, starts = self.design.blocks, self.design.starts
        owners = np.searchsorted(starts, needed, side="right") - 1
        X = np.empty((len(table.frame), needed.size), order="F")
        plain = np.array([blocks[k].is_plain for k in owners], dtype=bool)
        numbers = table.numbers([table.position(blocks[k].factors[0].name) for k in owners[plain]])
        X[:, plain] = to_dense(numbers)
        every = np.arange(len(X))
        values: dict[Factor, Value] = {}
        for k in np.unique(owners[~plain]) if len(X) else ():
            for factor in blocks[k].factors:
                if factor not in values:
                    values[factor] = factor.evaluate(table, every)
            if any(values[factor].missing.all() for factor in blocks[k].factors):
                X[:, owners == k] = np.nan
            else:
                X[:, owners == k] = blocks[k].matrix(values)[:, needed[owners == k] - starts[k]]
        # A new level is an error whether or not this λ happens to select its factor.
        for factor in self.design.factors:
            unchecked = factor.levels is not None and factor not in values
            if unchecked and all(source in table for source in factor.sources):
                factor.codes(factor.evaluate(table, every).columns[0])
        return X

    def to_state(self) -> dict[str, Any]:
        """Return the encoder as plain values that JSON can hold."""
        return {
            "features": pack(self.features.tolist()) if self.named else len(self.features),
            "design": self.design and self.design.to_state(),
            "offset": pack(self.offset),
            "offset_classes": pack(self.offset_classes),
            "strata": pack(self.strata),
            "strata_levels": pack(self.strata_levels),
            "response": self.response and self.response.to_state(),
            "twins": list(self.twins),
        }

    @classmethod
    def from_state(
        cls, state: Mapping[str, Any], functions: Mapping[str, Any] | None = None
    ) -> Encoder:
        """Undo `to_state`. `functions` holds the user's own functions that the formula calls."""
        if not isinstance(functions, Mapping | None):
            raise InputError("functions must be a dict from each name in the formula to its value.")
        try:
            return cls._from_fields(state, functions or {})
        except InputError:
            raise
        except (
            LookupError,
            TypeError,
            ValueError,
            SyntaxError,
            RecursionError,
            ArithmeticError,
        ) as error:
            raise InputError(
                f"The saved description of the features is damaged ({error!r}). Save the model "
                "again."
            ) from None

    @classmethod
    def _from_fields(cls, state: Mapping[str, Any], functions: Mapping[str, Any]) -> Encoder:
        if named := isinstance(state["features"], list):
            features = name_index(saved.names(state["features"], list, "features"))
        else:
            features = default_names("x", saved.typed(state["features"], int, "features"))
        design = saved.typed(state["design"], dict | None, "design")
        design = None if design is None else Design.from_state(design, functions)
        if design is not None and design.starts[-1] != len(features):
            raise ValueError(f"the design has {design.starts[-1]} columns, not {len(features)}")
        twins = state.get("twins", [])
        response = saved.typed(state.get("response"), dict | None, "response")
        return cls(
            features,
            named,
            design,
            saved.names(state["offset"], list | None, "offset"),
            saved.names(state["offset_classes"], tuple, "offset_classes"),
            saved.names(state["strata"], list | None, "strata"),
            saved.names(state["strata_levels"], tuple, "strata_levels"),
            None if response is None else Recipe.from_state(response, functions),
            tuple(saved.typed(x, str, "a twin") for x in saved.typed(twins, list, "twins")),
        )


def _require(table: Table, names: list[Hashable], others: Collection[str] = ()) -> None:
    if absent := [name for name in dict.fromkeys(names) if name not in table]:
        raise InputError(
            f"exog lacks {count(len(absent), 'column')} that the model uses: {listing(absent)}."
            f"{explain_absent(table.frame, absent[0], others)}"
        )


def _respelt(absent: list[Hashable], spare: list[Hashable], known: set[str]) -> dict[Any, Any]:
    """Map the spare columns that are absent ones, but for a '.0' or a version, to their names."""
    ours, theirs = ({key(name): name for name in names} for names in (absent, spare))
    stems = Counter(unversioned(key(name)) for name in known)
    unsure = [name for name in ours if name not in theirs and stems[unversioned(name)] == 1]
    pairs = match_versions(unsure, theirs, "exog") | {name: name for name in ours if name in theirs}
    return {theirs[found]: ours[name] for name, found in pairs.items()}


def _option(table: Table | None, given: Any, columns: list[Hashable], what: str) -> Any:
    """Return the offset or strata of new rows: as given, else from the columns used in fitting."""
    if given is not None:
        names = isinstance(given, list | tuple) or (
            isinstance(given, str) and table and given in table
        )
        return column_values(table, given) if names else given
    if table is not None and columns and all(name in table for name in columns):
        return table.frame.iloc[:, [table.position(name) for name in columns]]
    where = f", or include {listing(columns)} in exog" if columns else ""
    raise InputError(f"The model was fitted with {what}=, so pass {what}= for the new rows{where}.")
