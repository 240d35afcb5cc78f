"""The public answer to "which of these features can I claim?"."""

from __future__ import annotations

import numpy as np

from fwstats._core.checks import checks_keywords, number, whole_number
from fwstats._core.errors import InputError, warn
from fwstats._core.words import listing
from fwstats._inference.claims.discover import contest
from fwstats._inference.claims.multiplicity import error_rate
from fwstats._models.model import Fwelnet
from fwstats._models.multitask import JointModel
from fwstats._results.discover import Discoveries

# Below this, the mean of a group would be a poor stand-in for each of its members.
MIN_DUPLICATES = 0.7


@checks_keywords
def discover(
    model: Fwelnet, fdr: float = 0.1, seed: int = 0, *, draws: int = 1, duplicates: float = 0.9
) -> Discoveries:
    """List the features that matter given all the others, at a false discovery rate.

    Each penalised feature competes with a knockoff: a random copy that has its correlations and its
    row of Z, and knows nothing of the response. Z can add discoveries, but no errors. The rows must
    be independent. Unpenalised columns are adjusted for, and not tested.

    Parameters
    ----------
    model : Fwelnet
    fdr : float
        The expected share of the list that may be false. A list has at least ``1 / fdr`` features,
        or none.
    seed : int
        Fixes the knockoffs.
    draws : int
        How many times to draw knockoffs. Several, say 25, are combined by e-values into a list that
        hardly depends on the seed, and is often shorter. The results also show how the single
        draws' lists differ.
    duplicates : float
        Features with at least this absolute correlation are tested as one group, as are the
        model's blocks.

    Returns
    -------
    Discoveries

    Warns
    -----
    InputWarning
        If the list is empty, if a name in it stands for a group of near-duplicates, or if the
        knockoffs do not match the features.

    Examples
    --------
    >>> from fwstats import datasets, discover, fwelnet
    >>> sim = datasets.simulate_setting2(0, snr=10)  # The first ten features have the signal.
    >>> found = discover(fwelnet(sim.y, sim.X, sim.Z), fdr=0.2)
    >>> {f"x{j}" for j in range(1, 11)} <= set(found.selected)
    True
    """
    if isinstance(model, JointModel):
        raise InputError("discover takes one response. Make a fwelnet model for each of them.")
    if not isinstance(model, Fwelnet):
        raise InputError(
            f"discover takes a model, as fwelnet(y, X, Z), not a {type(model).__name__}. "
            "Pass the model itself, before fit()."
        )
    fdr, seed = error_rate("fdr", fdr), whole_number("seed", seed, 0)
    draws = whole_number("draws", draws, 1)
    level = number("duplicates", duplicates, MIN_DUPLICATES, 1)
    data, labels = model._inputs.data, model._inputs.labels
    outcome = contest(data, labels.features, level, draws, seed)
    found = Discoveries(
        fdr=fdr,
        seed=seed,
        exact=outcome.exact,
        used_z=outcome.used_z,
        doubts=outcome.doubts,
        nobs=int((data.weights > 0).sum()),
        _response=labels.response,
        _family=outcome.family,
        _features=labels.features,
        _codes=outcome.codes,
        _leaders=outcome.leaders,
        _statistics=outcome.statistics,
    )
    for doubt in found.doubts:
        warn(f"{doubt} The assumption behind the false discovery rate is in doubt.")
    if not found.selected:
        warn(found.reading)
    codes = data.blocks
    blocked = () if codes is None else labels.features[np.bincount(codes)[codes] > 1]
    if twins := [name for name in found.groups if name not in blocked]:
        warn(
            f"The data cannot tell {listing(twins)} from near-duplicates. The false discovery rate "
            "holds for their groups, and is in doubt for the names alone. See .groups."
        )
    return found
