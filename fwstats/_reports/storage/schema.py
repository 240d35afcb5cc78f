"""The name of every field in a file, and the attribute that it stands for.

The names on the left are promised for ever. When a class changes, change what is on the right, or
the record's `build`. A new field needs an entry in `defaults`. docs/file-format.md says what each
field and axis means.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from fwstats._data import CvOptions, Labels, PathOptions
from fwstats._families import FAMILIES
from fwstats._families.hazard import BaselineHazard
from fwstats._inference.evaluation.conformal import Margins
from fwstats._inference.side import SideTest
from fwstats._inference.terms import Span
from fwstats._reports.storage import adapters
from fwstats._reports.storage.codecs import Array, ByName, Maybe, Names, Record, Scalar, Several
from fwstats._results.multi import CompetingRisksResults, MultiTaskResults
from fwstats._results.origin import Circumstances
from fwstats._results.path import PathResults
from fwstats._results.recorded import Derived, RecordedOrigin
from fwstats._results.results import FwelnetResults
from fwstats._results.stability import Stability
from fwstats._results.terms import TermFacts
from fwstats._selection.choice import Verdict
from fwstats._selection.curves import Curve
from fwstats._selection.metrics import METRICS
from fwstats._selection.validation import Selection
from fwstats._solver import Path
from fwstats._theta import Candidate, Fit

NUMBER, COUNT, FLAG, TEXT, NAME = map(Scalar, (float, int, bool, str, object))
FAMILY, METRIC = Scalar(str, FAMILIES), Scalar(str, METRICS)

LABELS = Record(
    Labels,
    {
        "response": ("response", NAME),
        "features": ("features", Names("p")),
        "z_columns": ("side", Names("K")),
        "classes": ("classes", Several(NAME)),
        "strata": ("strata", Several(NAME)),
        "formula": ("formula", Maybe(TEXT)),
        "n_dropped": ("n_dropped", COUNT),
        "terms": ("terms", adapters.TermsCodec()),
        "blocks": ("blocks", Several(NAME)),
    },
    defaults={"terms": (), "blocks": ()},
    unsaved={"rows": pd.RangeIndex(0)},
)
OPTIONS = Record(
    PathOptions,
    {
        "l1_ratio": ("l1_ratios", Several(NUMBER, least=1)),
        "method": ("method", TEXT),
        "n_iter": ("n_iters", Maybe(Several(COUNT))),
        "theta": ("theta", Maybe(Array(float, "K"))),
        "aggregate": ("aggregate", TEXT),
        "link": ("link", adapters.LinkCodec()),
        "lambdas": ("lambdas", Maybe(Array(float, "given"))),
        "standardize": ("standardize", FLAG),
        "tol": ("tol", NUMBER),
        "standardize_response": ("standardize_response", FLAG),
        "max_features": ("max_features", Maybe(COUNT)),
    },
    defaults={"standardize_response": False, "max_features": None},
    axes="given",
)
CV_OPTIONS = Record(
    CvOptions,
    {
        "metric": ("metric", METRIC),
        "rule": ("rule", Scalar(str, ("min", "1se"))),
        "seed": ("seed", COUNT),
    },
    unsaved={"cv": None, "groups": None, "n_jobs": -1, "progress": "auto"},
)
SIDE_TEST = Record(
    SideTest,
    {
        "statistic": ("statistic", Array(float, "K")),
        "pvalue": ("pvalue", Array(float, "K")),
        "pvalue_adjusted": ("pvalue_adjusted", Array(float, "K")),
    },
)
CIRCUMSTANCES = Record(
    Circumstances,
    {
        "folds": ("folds", TEXT),
        "weighted": ("weighted", FLAG),
        "bounded": ("bounded", FLAG),
        "own_factors": ("own_factors", FLAG),
        "n_unpenalized": ("n_unpenalised", COUNT),
        "imputed_cells": ("imputed_cells", COUNT),
        "imputed_rows": ("imputed_rows", COUNT),
        "effects": ("effects", Several(COUNT)),
    },
)
SPAN = Record(Span, {"values": ("values", Several(NAME)), "continuous": ("continuous", FLAG)})
TERM_FACTS = Record(
    TermFacts,
    {
        "means": ("means", Array(float, "terms C")),
        "sds": ("sds", Array(float, "terms")),
        "spans": ("spans", ByName(SPAN, least=0)),
    },
    axes="terms",
)
MARGINS = Record(
    Margins,
    {
        "alphas": ("alphas", Array(float, "A")),
        "scores": ("scores", Array(float, "A")),
        "power": ("power", NUMBER),
        "counts": ("counts", FLAG),
    },
    axes="A",
)
DERIVED = Record(
    Derived,
    {
        "lambda": ("lam", NUMBER),
        "df_model": ("df_model", Maybe(NUMBER)),
        "terms": ("terms", TERM_FACTS),
        "margins": ("margins", Maybe(MARGINS)),
        "scale": ("scale", NUMBER),
    },
)
SETTING = Record(
    RecordedOrigin,
    {
        "family": ("family", adapters.FamilyCodec()),
        "ties": ("ties", TEXT),
        "intercept": ("intercept", FLAG),
        "labels": ("labels", LABELS),
        "encoding": ("encoder", adapters.EncoderCodec()),
        "options": ("options", OPTIONS),
        "cv_options": ("validation", Maybe(CV_OPTIONS)),
        "nobs": ("nobs", COUNT),
        "total_weight": ("total_weight", NUMBER),
        "n_events": ("n_events", Maybe(NUMBER)),
        "n_groups": ("n_groups", COUNT),
        "feature_sd": ("scale", Array(float, "p")),
        "penalized": ("penalised", Array(bool, "p")),
        "z_mean": ("side_mean", Array(float, "K")),
        "z_sd": ("side_scale", Array(float, "K")),
        "z_kind": ("side_kind", Array(int, "K")),
        "z_test": ("side_test", Maybe(SIDE_TEST)),
        "llf": ("llf", Array(float, "m 2")),
        "fill": ("fill", Maybe(Array(float, "p"))),
        "circumstances": ("circumstances", Maybe(CIRCUMSTANCES)),
        "derived": ("derived", Maybe(DERIVED)),
    },
    defaults={"fill": None, "circumstances": None, "derived": None},
    unsaved={"inputs": None, "model": None},
    axes="p K C m",
)
CANDIDATE = Record(
    Candidate,
    {
        "l1_ratio": ("l1_ratio", NUMBER),
        "method": ("method", TEXT),
        "n_iter": ("n_iter", COUNT),
        "gamma": ("gamma", Maybe(NUMBER)),
    },
)
SOLUTIONS = Record(
    Path,
    {
        "lambdas": ("lambdas", Array(float, "L")),
        "lambda_max": ("lambda_max", NUMBER),
        "support": ("support", Array(int, "S")),
        "coefs": ("coefs", Array(float, "L C S")),
        "intercepts": ("intercepts", Array(float, "L C")),
        "loss": ("loss", Array(float, "L")),
        "null_loss": ("null_loss", NUMBER),
        "certificate": ("certificate", Array(float, "L")),
        "converged": ("converged", Array(bool, "L")),
    },
    unsaved={"pending": np.zeros(0)},
    axes="L S",
)
FIT = Record(
    Fit,
    {
        "candidate": ("candidate", CANDIDATE),
        "solutions": ("path", SOLUTIONS),
        "theta": ("theta", Array(float, "K", "L K")),
        "scores": ("scores", Array(float, "p", "L p")),
        "penalty_factors": ("factors", Array(float, "p", "L p")),
    },
)
CURVE = Record(
    Curve,
    {
        "candidate": ("candidate", CANDIDATE),
        "lambdas": ("lambdas", Array(float, "L")),
        "n_selected": ("n_selected", Array(int, "L")),
        "mean": ("mean", Array(float, "L")),
        "se": ("se", Array(float, "L")),
        "n_folds": ("fold_weights", adapters.FoldCountCodec()),
        "higher_is_better": ("higher_is_better", FLAG),
        "pooled": ("pooled", FLAG),
        "too_large": ("too_large", Maybe(Array(bool, "L"))),
    },
    defaults={"too_large": None},
    # With one row a fold, the folds' scores would be the rows' own residuals.
    unsaved={"by_fold": np.empty((0, 0))},
    axes="L",
)
VERDICT = Record(Verdict, {"z_dropped": ("dropped", Maybe(TEXT)), "dense": ("dense", FLAG)})
CROSS_VALIDATION = Record(
    Selection,
    {
        "curves": ("curves", Several(CURVE, least=1)),
        "chosen_curve": ("chosen", COUNT),
        "chosen_lambda": ("position", COUNT),
        "elastic_net": ("plain", Maybe(CURVE)),
        "unconverged_folds": ("unconverged_folds", COUNT),
        "verdict": ("verdict", VERDICT),
    },
    defaults={"verdict": Verdict()},
    unsaved={"fit": None, "linear": None},  # The fit is the model's own path.
)
HAZARD = Record(
    BaselineHazard,
    {
        "times": ("times", Array(float, "T")),
        "strata": ("strata", Array(int, "T")),
        "log_jumps": ("log_jumps", Array(float, "T")),
    },
    axes="T",
)
MODEL = Record(
    FwelnetResults,
    {
        "setting": ("_origin", SETTING),
        "path": ("_whole", FIT),
        "chosen": ("_point", FIT),
        "cv": ("_selection", Maybe(CROSS_VALIDATION)),
        "baseline_hazard": ("_hazard", Maybe(HAZARD)),
    },
    build=adapters.build_model,
)
PATH = Record(
    PathResults,
    {"setting": ("_origin", SETTING), "path": ("_fit", FIT)},
    build=adapters.build_path,
)
_JOINT: dict[str, Any] = {"models": ("_results", ByName(MODEL)), "n_rounds": ("_n_rounds", COUNT)}
MULTI_TASK = Record(MultiTaskResults, _JOINT, build=adapters.build_multi_task)
COMPETING_RISKS = Record(
    CompetingRisksResults,
    _JOINT | {"cause_hazards": ("_hazards", Several(HAZARD))},
    build=adapters.build_competing_risks,
)
STABILITY = Record(
    Stability,
    {
        "features": ("_features", Names("p")),
        "z_columns": ("_side", Names("K")),
        "fraction": ("fraction", NUMBER),
        "retuned": ("retuned", FLAG),
        "converged": ("converged", FLAG),
        "n_selected": ("n_selected", Array(int, "R")),
        "shares": ("_shares", Array(float, "3 p")),
        "selected": ("_selected", Array(bool, "p")),
        "theta": ("_estimate", Array(float, "K")),
        "thetas": ("_thetas", Array(float, "R K")),
    },
)
