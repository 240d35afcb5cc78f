"""What each term of a formula adds to the linear predictor."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats, Ints
from fwstats._data import Labels
from fwstats._inputs import Encoder, Inputs
from fwstats._solver import Path


class Term(NamedTuple):
    """A term, and the positions of its features."""

    name: Hashable
    features: Ints


class Span(NamedTuple):
    """The values that a variable took: its levels or, if it is `continuous`, its two ends."""

    values: tuple[Any, ...]
    continuous: bool


def terms_of(labels: Labels) -> list[Term]:
    """Return a model's terms. With no formula and no factor, each feature is one."""
    if labels.terms:
        return [Term(name, np.array(features)) for name, features in labels.terms]
    return [Term(name, np.array([j])) for j, name in enumerate(labels.features)]


def _factors(encoder: Encoder, term: Term) -> Iterator[Any]:
    if (design := encoder.design) is not None:
        for k in np.unique(np.searchsorted(design.starts, term.features, side="right") - 1):
            yield from design.blocks[k].factors


def variables(encoder: Encoder, term: Term) -> tuple[Hashable, ...]:
    """Return the columns of the data that a term is computed from."""
    if encoder.design is None:
        return (encoder.features[term.features[0]],)
    return tuple(dict.fromkeys(name for f in _factors(encoder, term) for name in f.sources))


def contributions(inputs: Inputs, point: Path, terms: list[Term]) -> tuple[Floats, Floats]:
    """Return the mean, (T, C), and the SD, (T,), of each term's part in the training rows.

    The variances of a multinomial's classes add up.
    """
    data = inputs.data
    shares = data.weights / data.weights.sum()
    coefs = point.spread(np.arange(data.X.shape[1]))[0]
    means, sds = np.zeros((len(terms), len(coefs))), np.zeros(len(terms))
    for t, (_, features) in enumerate(terms):
        if coefs[:, features].any():
            part = data.X[:, features] @ coefs[:, features].T
            means[t] = shares @ part
            sds[t] = np.sqrt((shares @ (part - means[t]) ** 2).sum())
    return means, sds


def spans(inputs: Inputs, terms: list[Term]) -> dict[Hashable, Span]:
    """Return the values that these terms' variables took, where the model still has them."""
    used, encoder = inputs.data.weights > 0, inputs.encoder
    found: dict[Hashable, Span] = {}
    for term in terms:
        factors = list(_factors(encoder, term))
        for factor in factors:
            if factor.expression is None and factor.levels is not None:
                found[factor.sources[0]] = Span(tuple(factor.levels), False)
        for name in variables(encoder, term):
            if name not in found and (column := _column(inputs, name)) is not None:
                seen = column[used].dropna().drop_duplicates()
                n_levels = max(
                    (len(f.levels or ()) for f in factors if name in f.sources), default=0
                )
                if seen.dtype.kind in "iuf" and seen.size > max(n_levels, 2):
                    found[name] = Span((float(seen.min()), float(seen.max())), True)
                else:
                    found[name] = Span(tuple(seen.sort_values().tolist()), False)
    return found


def _column(inputs: Inputs, name: Hashable) -> pd.Series | None:
    if inputs.spare is not None and name in inputs.spare.columns:
        return inputs.spare[name].iloc[inputs.kept]
    if name not in inputs.labels.features:
        return None
    column = inputs.data.X[:, [inputs.labels.features.get_loc(name)]]
    return pd.Series((column if isinstance(column, np.ndarray) else column.toarray())[:, 0])
