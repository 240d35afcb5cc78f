"""Z, the side information, in any of its forms: read, joined and completed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fwstats._core.arrays import Bools, Ints, Storage
from fwstats._core.errors import InputError, warn
from fwstats._core.words import count, listing, show
from fwstats._data.imputation import fill, observed_means
from fwstats._inputs.side.coded import (
    FEWEST_SPARSE,
    SPARSE_SHARE,
    Coded,
    check_dense,
    check_width,
    code_table,
    side_by_side,
    stored,
)
from fwstats._inputs.side.effects import check_effect, find_effects
from fwstats._inputs.side.long_tables import as_long_table, from_long_table
from fwstats._inputs.side.matching import find_names, match_names, match_positions
from fwstats._inputs.side.sets import as_sets, code_sets
from fwstats._inputs.tables.columns import is_plain
from fwstats._inputs.tables.containers import labels_of, native
from fwstats._inputs.tables.features import Features
from fwstats._inputs.tables.identifiers import case_twins, key
from fwstats._inputs.tables.matrix import (
    LARGEST,
    as_csc,
    default_names,
    missing_cells,
    read_matrix,
    to_dense,
    without_nan,
)
from fwstats._inputs.tables.rows import as_array
from fwstats._inputs.tables.table import as_frame, name_index


@dataclass(frozen=True, eq=False)
class Side:
    """Z and what is known of its columns, as `Data` describes them."""

    values: Storage
    names: pd.Index
    effects: tuple[int, ...] = ()
    factors: tuple[tuple[int, ...], ...] = ()
    missing: Mapping[int, Bools] = field(default_factory=dict)
    twins: tuple[str, ...] = ()


def read_side(Z: Any, features: Features, penalised: Bools, effects: Any = ()) -> Side:
    """Return Z as a finite matrix with a row for each feature, and the names of its columns."""
    parts = [] if Z is None else _read_parts(Z, features, penalised)
    chosen = find_effects(effects, parts)
    if not parts:
        return Side(np.empty((len(features), 0)), default_names("z", 0))
    names = [name for part in parts for name in part.names]
    check_width(len(names), "Use fewer.")
    if twice := [name for name, times in Counter(map(str, names)).items() if times > 1]:
        raise InputError(f"Z would have two columns named {listing(twice)}. Rename one of each.")
    blocks, missing, start = list[Any](), dict[int, Bools](), 0
    levels: dict[tuple[int, Hashable], list[int]] = {}
    for part in parts:
        own = [k - start for k in chosen if 0 <= k - start < len(part.names)]
        title = "Z" if len(parts) == 1 else f"Item {len(blocks) + 1} of Z"
        values, unknown = _complete(part, own, features, penalised, title)
        blocks.append(values)
        missing |= {start + k: mask for k, mask in unknown.items()}
        for k, (name, origin) in enumerate(zip(part.names, part.origins, strict=True), start):
            if str(name) != str(origin):
                levels.setdefault((start, origin), []).append(k)
        start += len(part.names)
    factors = tuple(map(tuple, levels.values()))
    twins = tuple(name for part in parts for name in part.twins)
    return Side(stored(side_by_side(blocks)), name_index(names), chosen, factors, missing, twins)


def _read_parts(Z: Any, features: Features, penalised: Bools) -> list[Coded]:
    items = [native(item) for item in Z] if isinstance(Z, list | tuple) else []
    whole = pd.DataFrame | pd.Series | Mapping
    if not any(isinstance(item, whole) or getattr(item, "ndim", 0) == 2 for item in items):
        return [_read_one(native(Z), features, penalised, 0)]
    parts: list[Coded] = []
    for k, item in enumerate(items, 1):
        try:
            parts.append(_read_one(item, features, penalised, sum(len(x.names) for x in parts)))
        except InputError as error:
            raise InputError(f"In item {k} of the list: {error}") from None
        if twins := parts[-1].twins:
            features = replace(features, others=features.others.union(twins))
    return parts


def _read_one(Z: Any, features: Features, penalised: Bools, before: int) -> Coded:
    """Read one table, array or dict. Nameless columns are numbered after the `before` others."""
    if isinstance(Z, Mapping) and not Z:
        raise InputError("Z is an empty dict. Pass Z=None for the plain elastic net.")
    if isinstance(Z, Mapping) and (table := as_long_table(Z, features)) is not None:
        Z = table
    if isinstance(Z, Mapping | pd.Series) and (sets := as_sets(Z, features)):
        return code_sets(sets, features)
    if isinstance(Z, Mapping):
        scalars = all(pd.api.types.is_scalar(value) for value in Z.values())
        Z = native(pd.Series(dict(Z))) if scalars else as_frame(Z, "Z")
    if isinstance(Z, pd.Series):
        frame = Z.to_frame(f"z{before + 1}" if Z.name is None else Z.name)
        if labels_of(Z) is None:
            coded = code_table(frame, match_positions(len(Z), features, penalised), penalised)
        else:
            coded = _from_table(frame, features, penalised)
    elif isinstance(Z, pd.DataFrame) or hasattr(Z, "to_pandas"):
        coded = _from_table(as_frame(Z, "Z"), features, penalised)
    else:
        coded = _from_array(Z, features, penalised, before)
    if not coded.names:
        raise InputError("Z has no columns with values. Pass Z=None for the plain elastic net.")
    return coded


def _from_table(frame: pd.DataFrame, features: Features, penalised: Bools) -> Coded:
    if sets := from_long_table(frame, features, penalised):
        return code_sets(sets, features)
    found = find_names(frame, features)
    source, labels = match_names(found, penalised), found.frame.index
    coded = code_table(found.frame, source, penalised)
    twins = case_twins(features.keys, map(key, labels.tolist()))
    return replace(coded, borrowed=_borrowed(labels, source, features), twins=tuple(twins))


def _borrowed(labels: pd.Index, source: Ints, features: Features) -> Bools:
    """Mark the features that found the row of a term or variable that is not just themselves."""
    borrowed = np.zeros(len(features), dtype=bool)
    for j, aliases in features.aliases.items():
        if source[j] >= 0 and features.spelt(label := labels[source[j]]) != features.keys[j]:
            borrowed[j] = key(label) != aliases[0] or len(features.find(aliases[0])) > 1
    return borrowed


def _from_array(Z: Any, features: Features, penalised: Bools, before: int) -> Coded:
    array = read_matrix(Z, "Z") if sparse.issparse(Z) else as_array(Z, "Z")
    if array.ndim not in (1, 2):
        hint = " Read a GMT file with fwstats.read_gmt." if isinstance(Z, str) else ""
        raise InputError(
            "Z must be a DataFrame, a Series, a 1-D or 2-D array, a dict of sets, or a list of "
            f"those, not {show(Z)}.{hint}"
        )
    length, width = array.shape[0], array.shape[1] if array.ndim == 2 else 1
    if array.ndim == 2 and width == len(features) != length:
        raise InputError(
            f"Z has shape {array.shape}, but needs one row for each of the {len(features):,} "
            "features. Transpose it: Z.T."
        )
    check_width(width, "Use fewer.")
    source = match_positions(length, features, penalised)
    names = default_names("z", before + width)[before:].tolist()
    if not is_plain(array.dtype):
        return code_table(pd.DataFrame(array).set_axis(names, axis=1), source, penalised)
    if sparse.issparse(array):
        values = as_csc(array[source])
    elif width >= FEWEST_SPARSE and np.count_nonzero(array) < SPARSE_SHARE * array.size:
        cells = np.nonzero(array)
        values = as_csc(sparse.csr_array((array[cells].astype(float), cells), array.shape)[source])
    else:
        check_dense(len(features), width, width)
        values = np.asarray(read_matrix(array, "Z")[source], dtype=float)
    shared = np.bincount(source[source >= 0], minlength=length)[source] > 1
    return Coded(values, names, names, np.zeros(len(features), dtype=bool), shared)


def _complete(
    part: Coded, effects: list[int], features: Features, penalised: Bools, title: str
) -> tuple[Storage, dict[int, Bools]]:
    """Fill the gaps with each column's mean over the penalised features, or 0 for an effect."""
    values = _without_borrowed_effects(part, effects, features, penalised)
    for k in effects:
        check_effect(part.names[k], to_dense(values[:, [k]])[penalised, 0])
    if (np.abs(values if isinstance(values, np.ndarray) else values.data) <= LARGEST).all():
        return values, {}
    gaps = missing_cells(values)
    _refuse_wild(values, gaps, part, features, penalised)
    values = without_nan(values)
    means = observed_means(values, gaps, penalised.astype(float))
    means[effects] = 0.0
    values = fill(values, gaps, means)
    absent = part.absent & ~_complete_baselines(values, part, effects, features)
    # Thousands of sets may lack the same rows, and then share one mask.
    unknown, masks = dict[int, Bools](), dict[bytes, Bools]()
    for k in np.flatnonzero(np.diff(gaps.indptr)).tolist():
        rows = gaps.indices[gaps.indptr[k] : gaps.indptr[k + 1]]
        if (rows := rows[penalised[rows]]).size:
            if (name := rows.tobytes()) not in masks:
                masks[name] = np.bincount(rows, minlength=len(features)) > 0
            unknown[k] = masks[name]
    if absent.any() and len(effects) < len(part.names):
        warn(
            f"{title} has no row for {absent.sum():,} of {count(penalised.sum(), 'feature')} "
            f"({listing(features.names[absent])}). They get the mean of each column"
            f"{' that is not an effect' if effects else ''}."
        )
    first = {part.origins[k]: k for k in unknown if k not in effects}
    cells = {name: int((unknown[k] & ~part.absent).sum()) for name, k in first.items()}
    if cells := {name: number for name, number in cells.items() if number}:
        warn(
            f"{title} has {count(sum(cells.values()), 'missing value')}, in {listing(cells)}."
            " They get the mean of their column. If a blank means 0, pass Z.fillna(0)."
        )
    return values, unknown


def _without_borrowed_effects(
    part: Coded, effects: list[int], features: Features, penalised: Bools
) -> Storage:
    """Make an effect unknown where it is per unit of something else, as age's is for a spline."""
    if not effects or part.borrowed is None:
        return part.values
    known = ~np.isnan(to_dense(part.values[:, effects])) & (part.borrowed & penalised)[:, None]
    if not known.any():
        return part.values
    warn(
        f"An effect is per unit of one feature, so {listing(features.names[known.any(axis=1)])} "
        "cannot take that of their term or variable, and count as unknown. To give them effects, "
        "name them in Z as model.exog_names does."
    )
    rows, columns = np.nonzero(known)
    cells = np.full(rows.size, np.nan), (rows, np.array(effects)[columns])
    gaps = sparse.csc_array(cells, part.values.shape)
    return (
        part.values + gaps.toarray()
        if isinstance(part.values, np.ndarray)
        else as_csc(part.values + gaps)
    )


def _refuse_wild(
    values: Storage, gaps: sparse.csc_array, part: Coded, features: Features, penalised: Bools
) -> None:
    rows, columns = gaps.nonzero()
    wild = ~np.isnan(np.asarray(values[rows, columns]).ravel()) & penalised[rows]
    if wild.any():
        names = [part.names[k] for k in np.unique(columns[wild])]
        raise InputError(
            f"Z is infinite or too large in {listing(names)}, for "
            f"{listing(features.names[np.unique(rows[wild])])}. Replace those values, or mark them "
            "missing with NaN; the logarithm of a p-value of 0 is a common cause."
        )


def _complete_baselines(
    values: Storage, part: Coded, effects: list[int], features: Features
) -> Bools:
    """Give a block's baseline the mean of its other levels, in place, and mark those rows."""
    done = np.zeros(len(features), dtype=bool)
    if not (features.every_level and isinstance(values, np.ndarray)):
        return done
    columns = np.delete(np.arange(values.shape[1]), effects)
    for _, positions in features.by_term:
        rows = np.array(positions)
        if (lacking := part.absent[rows]).any() and not lacking.all():
            mean = values[np.ix_(rows[~lacking], columns)].mean(axis=0)
            values[np.ix_(rows[lacking], columns)] = mean
            done[rows[lacking]] = True
    return done
