"""What the summary of `discover` says."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fwstats._core.version import __version__
from fwstats._core.words import count, listing
from fwstats._reports.summary.facts import brief
from fwstats._results.discover import Discoveries
from fwstats._typeset.content import Column, Content, Fact, Table, whole

# The runners-up that stand in for an empty list.
_N_CLOSEST = 10


def describe(results: Discoveries) -> Content:
    """Gather the summary of a list."""
    frame, title = leaders(results).sort_values("statistic", ascending=False), "Discoveries"
    if frame["selected"].any():
        frame = frame[frame["selected"]]
    else:
        frame, title = frame.head(_N_CLOSEST), "The strongest features, which are not discoveries"
    columns = {
        "feature": Column("Feature"),
        "statistic": Column("log odds", "{:.1f}".format),
        "qvalue": Column("q-value", "{:.3f}".format),
    }
    if results.draws > 1:
        columns["frequency"] = Column("single draws", "{:.0%}".format)
    if (frame["size"] > 1).any():
        columns["size"] = Column("group size", whole)
    table = Table(title, frame, columns, rest="features")
    return Content(
        "Discoveries by Knockoffs", list(_facts(results)), [table], list(_notes(results))
    )


def methods(results: Discoveries) -> str:
    """Write the paragraph for a manuscript."""
    kind = "fixed-X" if results.exact else "Gaussian model-X"
    sentences = [
        f"Using fwstats {__version__} for Python, we selected features at a false discovery rate "
        f"of {results.fdr:g} with {kind} knockoffs (seed {results.seed}).",
        "The statistic was the log Bayes factor of each feature against its knockoff, under a "
        "spike-and-slab prior"
        + " whose inclusion odds follow the side information" * results.used_z
        + ".",
    ]
    if results._leaders.size < (results._codes >= 0).sum():
        sentences.append("Near-duplicate features, and blocks, were tested as groups.")
    if results.draws > 1:
        sentences.append(f"We combined {results.draws} draws of the knockoffs by e-values.")
    return " ".join([*sentences, *results.doubts])


def leaders(results: Discoveries) -> pd.DataFrame:
    """Return the rows of the features that stand for a group, or for themselves."""
    return results.to_frame().iloc[results._leaders]


def reading(results: Discoveries) -> str:
    """Say what a list claims, or what an empty one does not."""
    found, rate = len(results.selected), f"{100 * results.fdr:g}%"
    if found:
        return (
            f"{count(found, 'feature')} of {results._leaders.size:,} can be claimed to matter "
            f"given all the others. On average, at most {rate} of such a list is false."
        )
    text = (
        f"Nothing can be claimed at a false discovery rate of {rate}. That is no evidence that "
        f"there is no signal: knockoffs list at least {results.min_discoveries} features or none"
    )
    if results._leaders.size < results.min_discoveries:
        text += f", and only {results._leaders.size} were tested"
    elif results.draws > 1 and (listing_some := np.count_nonzero(results.n_selected_by_draw)):
        text += f", and {listing_some} of the {results.draws} draws did list some"
    elif (lowest := results.qvalues.min()) <= 0.5:
        text += f". The first list would come at a rate of {lowest:.0%}"
    return f"{text}. To find a few strong effects, use fit().debias()."


def _facts(results: Discoveries) -> Iterator[Fact]:
    yield Fact("Dep. Variable", brief(results._response))
    yield Fact("Family", results._family.name.title())
    yield Fact("No. Observations", whole(results.nobs))
    yield Fact("No. Features", whole(results._features.size))
    yield Fact("No. Tested", whole(results._leaders.size))
    yield Fact("No. Discoveries", whole(len(results.selected)))
    yield Fact("False discovery rate", f"{results.fdr:g}")
    yield Fact("Knockoffs", "fixed-X" if results.exact else "model-X")
    yield Fact("Side information", "used" if results.used_z else "not used")
    yield Fact("Draws", whole(results.draws))
    yield Fact("Seed", str(results.seed))


def _notes(results: Discoveries) -> Iterator[str]:
    yield from (f"Warning: {doubt} The rate is in doubt." for doubt in results.doubts)
    yield reading(results)
    if groups := results.groups:
        first = next(iter(groups.values()))
        yield (
            f"A group, such as {listing(first)}, counts once, under the name that fits best. The "
            "claim is that at least one member matters."
        )
    if results.draws == 1:
        yield "Another seed may give another list. Pass draws=25 for one that hardly depends on it."
    else:
        sizes = results.n_selected_by_draw
        yield (
            f"Single draws list {sizes.min():,} to {sizes.max():,} features, with a median of "
            f"{np.median(sizes):g}. This list combines them all by e-values."
        )
