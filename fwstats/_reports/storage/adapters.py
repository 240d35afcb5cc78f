"""Where results and their records differ by more than the names of their fields."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fwstats._core.errors import InputError
from fwstats._families.hazard import BaselineHazard
from fwstats._inputs import Encoder
from fwstats._reports.storage.codecs import Arrays, Codec, Source, require
from fwstats._results.comparison import Comparison, MultiComparison
from fwstats._results.multi import CompetingRisksResults, MultiTaskResults
from fwstats._results.path import PathResults
from fwstats._results.recorded import AbsentLink, RecordedOrigin
from fwstats._results.results import FwelnetResults
from fwstats._selection.validation import Selection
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


def model_without_rows(results: FwelnetResults) -> FwelnetResults:
    """Return the results as they will be after loading."""
    if isinstance(results._origin, RecordedOrigin):
        return results
    whole, point, test = results._whole, results._point, None
    with suppress(InputError):
        test = results.test_side_information()
    origin = RecordedOrigin.recording(results._origin, [whole.path, point.path], test)
    return FwelnetResults(origin, whole, point, results._selection, results._hazard)


def path_without_rows(results: PathResults) -> PathResults:
    """Do as `model_without_rows`. A path's summary has no test of Z, so none is run."""
    if isinstance(results._origin, RecordedOrigin):
        return results
    fit = results._fit
    return PathResults(RecordedOrigin.recording(results._origin, [fit.path], None), fit)


def build_model(
    _origin: RecordedOrigin,
    _whole: Fit,
    _point: Fit,
    _selection: Selection | None,
    _hazard: BaselineHazard | None,
) -> FwelnetResults:
    """Check that the parts of a model fit together, and join them."""
    _check_fit(_origin, _whole)
    _check_fit(_origin, _point)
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
    _check_fit(_origin, _fit)
    return PathResults(_origin, _fit)


def _check_fit(origin: RecordedOrigin, fit: Fit) -> None:
    path, labels = fit.path, origin.labels
    steps = np.diff(path.support, prepend=-1, append=labels.features.size)
    require((steps > 0).all(), "the support is not a sorted choice of the features")
    outputs = len(labels.classes) if origin.family == "multinomial" else 1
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


def build_multi_comparison(_results: Mapping[Hashable, Comparison]) -> MultiComparison:
    """Join the comparisons of several responses."""
    return MultiComparison(_results)
