"""The blocks that a user gives the test of Z."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fwstats._core.arrays import Ints
from fwstats._core.errors import InputError
from fwstats._core.words import listing, suggestion


def block_codes(blocks: Any, features: pd.Index) -> Ints:
    """Return a code for each feature. One with no label is a block of its own."""
    if isinstance(blocks, Mapping):
        if any(pd.api.types.is_list_like(members) for members in blocks.values()):
            blocks = _invert(blocks)
        else:
            blocks = pd.Series(list(blocks.values()), list(blocks), dtype=object)
    if isinstance(blocks, pd.Series):
        labels = _by_name(blocks, features)
    else:
        labels = np.asarray(blocks, dtype=object)
        if labels.shape != (features.size,):
            raise InputError(
                f"blocks must hold one label for each of the {features.size} features, but has "
                f"shape {labels.shape}. To match by name, pass a Series indexed by feature."
            )
    codes = pd.factorize(labels)[0]
    return np.where(codes < 0, codes.size + np.arange(codes.size), codes)


def _invert(sets: Mapping[Any, Any]) -> pd.Series:
    members = [list(m) if pd.api.types.is_list_like(m) else [m] for m in sets.values()]
    codes = np.repeat(np.arange(len(members)), [len(names) for names in members])
    return pd.Series(codes, [name for names in members for name in names])


def _by_name(blocks: pd.Series, features: pd.Index) -> Any:
    blocks = blocks[~pd.MultiIndex.from_arrays([blocks.index, blocks]).duplicated()]
    if blocks.index.has_duplicates:
        twice = blocks.index[blocks.index.duplicated()].unique()
        raise InputError(f"blocks puts {listing(twice)} in several blocks. Keep one for each.")
    known = blocks.index.isin(features)
    # Spare names are harmless where every feature has a block. Otherwise they may be misspelt.
    if not known.all() and known.sum() < features.size:
        strange = blocks.index[~known]
        raise InputError(
            f"blocks names {listing(strange)}, which the model lacks, and leaves out "
            f"{listing(features[~features.isin(blocks.index)])}.{suggestion(strange[0], features)} "
            "Use the names in exog_names, or pass a list in their order."
        )
    return blocks.astype(object).reindex(features).to_numpy()
