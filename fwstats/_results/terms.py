"""A model by term: their table, and the fitted effect of one."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fwstats._core.arrays import Floats
from fwstats._core.errors import InputError
from fwstats._core.words import listing, show, suggestion
from fwstats._inference.terms import Span, Term, contributions, spans, terms_of, variables
from fwstats._results.origin import Origin
from fwstats._solver import Path

# Points along a curve, and values of a second number for which one is drawn.
N_POINTS, N_CURVES = 200, 3


class TermFacts(NamedTuple):
    """What the training rows say of T terms: their `contributions`, and the selected `spans`."""

    means: Floats
    sds: Floats
    spans: Mapping[Hashable, Span]


class Effect(NamedTuple):
    """A fitted effect, (rows, C), at each row of a table of one or two variables."""

    at: pd.DataFrame
    values: Floats
    continuous: bool


def facts(origin: Origin, point: Path) -> TermFacts:
    """Read the training rows."""
    inputs, terms = origin.rows("A table or plot of terms"), terms_of(origin.labels)
    means, sds = contributions(inputs, point, terms)
    return TermFacts(means, sds, spans(inputs, list(itertools.compress(terms, sds))))


def table(origin: Origin, point: Path, known: TermFacts, factors: Floats | None) -> pd.DataFrame:
    """Return one row for each term, the one that moves the linear predictor most first."""
    terms = terms_of(origin.labels)
    chosen = point.spread(np.arange(origin.labels.features.size))[0].any(axis=0)
    counts = np.array([chosen[term.features].sum() for term in terms], np.intp)
    columns = {
        "n_columns": [term.features.size for term in terms],
        "n_selected": counts,
        "selected": counts > 0,
        "effect_sd": known.sds,
    }
    if factors is not None:
        columns["penalty_factor"] = [factors[term.features].mean() for term in terms]
    names = pd.Index([term.name for term in terms], dtype=object, name="term", tupleize_cols=False)
    frame = pd.DataFrame(columns, names, copy=True)
    return frame.sort_values("effect_sd", ascending=False, kind="stable")


def effect(origin: Origin, point: Path, known: TermFacts, name: Hashable) -> Effect | None:
    """Return what a term adds, less its mean, or None if the model does not hold it."""
    terms, encoder = terms_of(origin.labels), origin.encoder
    picked = _find(origin, terms, name)
    if not known.sds[picked].any():
        return None
    names = variables(encoder, terms[picked[0]])
    if not 1 <= len(names) <= 2 or any(one not in known.spans for one in names):
        raise InputError(
            f"plot_term draws a term of one or two columns of the data, and {show(name)} uses "
            f"{listing(names) or 'none'}. Call predict on a grid of your own."
        )
    names = tuple(sorted(names, key=lambda one: not known.spans[one].continuous))
    grids = [
        np.linspace(span.values[0], span.values[1], count) if span.continuous else span.values
        for span, count in zip(
            map(known.spans.__getitem__, names), (N_POINTS, N_CURVES), strict=False
        )
    ]
    at = pd.DataFrame(itertools.product(*grids), columns=pd.Index(names, tupleize_cols=False))
    features = np.concatenate([terms[t].features for t in picked])
    coefs = point.spread(np.arange(origin.labels.features.size))[0][:, features]
    if encoder.design is None:
        columns = at.to_numpy(float)
    else:
        columns = replace(encoder, offset=None).encode(at, features).X
    values = columns @ coefs.T - known.means[picked].sum(axis=0)
    return Effect(at, values, known.spans[names[0]].continuous)


def _find(origin: Origin, terms: list[Term], name: Hashable) -> list[int]:
    """Return the terms computed from this variable alone, or else the term of this name."""
    text = str(name)
    own = [
        t for t, term in enumerate(terms) if [*map(str, variables(origin.encoder, term))] == [text]
    ]
    squeezed = "".join(text.split())
    named = [t for t, term in enumerate(terms) if "".join(str(term.name).split()) == squeezed]
    if not (own or named):
        names = [term.name for term in terms]
        raise InputError(
            f"The model has no term {show(name)}.{suggestion(name, names)} "
            'to_frame("terms") lists them.'
        )
    return own or named[:1]
