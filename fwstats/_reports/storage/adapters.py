"""Where results and their records differ by more than the names of their fields."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from fwstats._core.packing import pack, unpack
from fwstats._families import FAMILIES, Family
from fwstats._families.hazard import BaselineHazard
from fwstats._inputs import Encoder
from fwstats._reports.storage.codecs import Arrays, Codec, Scalar, Source, require
from fwstats._results.multi import CompetingRisksResults, MultiTaskResults
from fwstats._results.path import PathResults
from fwstats._results.recorded import AbsentLink, RecordedOrigin
from fwstats._results.results import FwelnetResults
from fwstats._selection.validation import Selection
from fwstats._solver import Path
from fwstats._theta import Fit
from fwstats._theta.links import LINKS


class EncoderCodec(Codec):
    """How new rows become features, as the input layer describes it."""

    def write(self, value: Encoder, where: str, arrays: Arrays) -> Any:
        return value.to_state()

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        features = entry["features"]
        source.expect("p", features if isinstance(features, int) else len(features))
        return Encoder.from_state(entry, source.functions)


class FamilyCodec(Codec):
    """A family: its name or, if it has parameters, an object of its name and their values."""

    def write(self, value: Family, where: str, arrays: Arrays) -> Any:
        parameters = asdict(value)
        return {"name": value.name, "parameters": pack(parameters)} if parameters else value.name

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        bare = not isinstance(entry, dict)
        family = FAMILIES[
            Scalar(str, FAMILIES).parse(entry if bare else entry["name"], where, source)
        ]
        return family if bare else replace(family, **unpack(entry["parameters"]))


class TermsCodec(Codec):
    """Each term's name, and the positions of its features."""

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return [[name, [int(j) for j in features]] for name, features in value]

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        require(isinstance(entry, list), "the terms are not a list")
        for name, features in entry:
            inside = all(type(j) is int and 0 <= j < source.sizes["p"] for j in features)
            require(isinstance(name, str) and features and inside, f"{name!r:.40} is no term")
        return tuple((name, tuple(features)) for name, features in entry)


class LinkCodec(Codec):
    """A link, by name. Predictions never need it, so the user's own may be absent."""

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        value = "exp" if value is np.exp else value
        return {"name": str(getattr(value, "__name__", value)), "own": not isinstance(value, str)}

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        name = entry["name"]
        if entry["own"]:
            return source.functions.get(name, AbsentLink(str(name)))
        require(name in LINKS, f"{name!r:.40} is not known")
        return name


class FoldCountCodec(Codec):
    """The folds' weights, which may be single rows' own, as their number alone."""

    def write(self, value: Any, where: str, arrays: Arrays) -> Any:
        return len(value)

    def parse(self, entry: Any, where: str, source: Source) -> Any:
        return np.broadcast_to(np.nan, (entry,))


def build_model(
    _origin: RecordedOrigin,
    _whole: Fit,
    _point: Fit,
    _selection: Selection | None,
    _hazard: BaselineHazard | None,
) -> FwelnetResults:
    """Check that the parts of a model fit together, and join them."""
    check_solutions(_origin, _whole.path)
    check_solutions(_origin, _point.path)
    require(_point.path.lambdas.size == _point.theta.ndim == 1, "the model has several λ")
    if _selection is not None:
        require(_origin.validation, "the options of cross-validation are missing")
        require(0 <= _selection.chosen < len(_selection.curves), "the chosen curve is missing")
        length = min(_selection.curves[_selection.chosen].mean.size, _whole.path.lambdas.size)
        require(0 <= _selection.position < length, "the chosen λ is missing")
        _selection = replace(_selection, fit=_whole)
    return FwelnetResults(_origin, _whole, _point, _selection, _hazard)


def build_path(_origin: RecordedOrigin, _fit: Fit) -> PathResults:
    """Check that the parts of a path fit together, and join them."""
    check_solutions(_origin, _fit.path)
    return PathResults(_origin, _fit)


def check_solutions(origin: RecordedOrigin, path: Path) -> None:
    """Refuse solutions that do not match the setting that they were saved with."""
    labels = origin.labels
    steps = np.diff(path.support, prepend=-1, append=labels.features.size)
    require((steps > 0).all(), "the support is not a sorted choice of the features")
    outputs = len(labels.classes) if origin.family.by_class else 1
    require(path.intercepts.shape[1] == outputs, "the coefficients do not match the classes")
    require(path.lambdas.size, "there is no λ")
    require(np.isin(path.lambdas, origin.llf[:, 0]).all(), "a log-likelihood is missing")


def build_multi_task(
    _results: Mapping[Hashable, FwelnetResults], _n_rounds: int
) -> MultiTaskResults:
    """Join the models of several responses."""
    return MultiTaskResults(_results, _n_rounds)


def build_competing_risks(
    _results: Mapping[Hashable, FwelnetResults], _n_rounds: int, _hazards: Sequence[BaselineHazard]
) -> CompetingRisksResults:
    """Join the models of several causes."""
    require(len(_hazards) == len(_results), "each cause needs one hazard")
    return CompetingRisksResults(_results, _n_rounds, _hazards)
