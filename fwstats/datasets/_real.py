"""The real data sets, each shaped into a table, a formula and a Z."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import fwstats
from fwstats._core.errors import require
from fwstats.datasets._files import SOURCES, fetch, read_r

if TYPE_CHECKING:
    from fwstats import Fwelnet

# No sample was taken in weeks 19 to 22, so any cut there parts early pregnancy from late.
_LAST_EARLY_WEEK = 18
# The late-sample fit is read at this share of λmax. On 16 women cross-validation is too noisy to
# choose λ: it can pick the empty model, which would leave Z constant.
_LATE_LAMBDA_RATIO = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A real data set, ready to fit.

    Attributes
    ----------
    data : DataFrame
        The response, in the first column, and the predictors. Nothing else.
    Z : DataFrame
        The side information, one row for each penalised predictor, indexed by its name.
    formula : str
        The response on all other columns of `data`.
    family : str
        The likelihood that suits the response.
    description : str
        What the rows, the columns and Z are.
    credit : str
        Whom to cite.
    groups : Series or None
        The subject behind each row, where subjects repeat. Pass it to ``fit(groups=...)``.
    unpenalized : tuple of str
        Covariates to keep in the model without a penalty.
    effects : tuple of str
        The columns of Z that `model` declares as signed effects.
    sets : dict or None
        Where the authors gave Z as groups of predictors, those groups: another ``Z=``.
    samples : DataFrame or None
        Where `data` is a part of a study, every sample of that study.
    """

    data: pd.DataFrame
    Z: pd.DataFrame
    formula: str
    family: str
    description: str
    credit: str
    groups: pd.Series | None = field(default=None, kw_only=True)
    unpenalized: tuple[str, ...] = field(default=(), kw_only=True)
    effects: tuple[str, ...] = field(default=(), kw_only=True)
    sets: dict[str, list[str]] | None = field(default=None, kw_only=True)
    samples: pd.DataFrame | None = field(default=None, kw_only=True)

    def model(self, **options: Any) -> Fwelnet:
        """Build the model of this data set. Blanks in `data` are imputed.

        Parameters
        ----------
        **options
            Keywords of `Fwelnet.from_formula`, which override the data set's own.
            ``Z=None`` gives the plain elastic net.

        Returns
        -------
        Fwelnet
        """
        own: dict[str, Any] = {"Z": self.Z, "family": self.family, "unpenalized": self.unpenalized}
        if self.data.isna().to_numpy().any():
            own["missing"] = "impute"
        if options.get("Z", self.Z) is self.Z:
            own["effects"] = self.effects
        return fwstats.Fwelnet.from_formula(self.formula, self.data, **(own | options))

    def __repr__(self) -> str:
        rows, columns = self.data.shape
        return (
            f"<Dataset {self.formula!r}: {self.family}, {rows:,} rows, {columns - 1:,} predictors, "
            f"Z has {', '.join(self.Z.columns)}>"
        )


def load_breast_cancer() -> Dataset:
    """Load the Wisconsin breast-cancer table that ships with scikit-learn.

    Each of its 30 predictors is one of ten measurements of cell nuclei in one of three forms,
    and Z says which. Nothing is downloaded.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> cancer = load_breast_cancer()
    >>> cancer
    <Dataset 'malignant ~ .': binomial, 569 rows, 30 predictors, Z has measurement, form>
    >>> cancer.Z.loc["worst radius"].tolist()
    ['radius', 'worst']
    """
    table = require("sklearn.datasets", "sklearn").load_breast_cancer(as_frame=True)
    features = table.data.columns
    forms = ["mean", "error", "worst"]
    measurements = [name.removeprefix("mean ") for name in features[:10]]
    Z = pd.DataFrame(
        {
            "measurement": pd.Categorical(measurements * 3, categories=measurements),
            "form": pd.Categorical(np.repeat(forms, 10), categories=forms),
        },
        index=features,
    )
    # scikit-learn codes a malignant tumour as 0; here it is the event.
    data = pd.concat([(1 - table.target).rename("malignant"), table.data], axis=1)
    return Dataset(
        data,
        Z,
        "malignant ~ .",
        "binomial",
        "569 breast tumours, 212 of them malignant. Ten measurements of the cell nuclei in a "
        "biopsy are each given as their mean, standard error and worst value. Z names each "
        "predictor's measurement and form.",
        "Wolberg, Street and Mangasarian, Breast Cancer Wisconsin (Diagnostic), UCI Machine "
        "Learning Repository; as shipped with scikit-learn.",
    )


def load_verlaat() -> Dataset:
    """Load DNA methylation at 9,491 probes in 44 samples of cervical tissue.

    Z is mixed. ``farkas_p`` (the p-value, as published) and ``farkas_difference`` (the signed
    difference in mean methylation) come from an earlier study, and ``region`` is the probe's
    place relative to a CpG island.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> results = load_verlaat().model().fit(l1_ratio=0.5)  # doctest: +SKIP
    """
    objects = read_r(SOURCES["verlaat"])
    methylation = objects["datcenVerlaat"].to_pandas().T.rename_axis(index=None, columns=None)
    Z = pd.DataFrame(
        {
            "farkas_p": objects["pvalFarkas"],
            "farkas_difference": objects["diffmeanFarkas"],
            "region": objects["CpGann"],
        },
        index=methylation.columns,
    )
    lesion = pd.Series(objects["respVerlaat"].astype(int), methylation.index, name="lesion")
    return Dataset(
        pd.concat([lesion, methylation], axis=1),
        Z,
        "lesion ~ .",
        "binomial",
        "Centred methylation at 9,491 probes in 44 cervical samples, normal (lesion = 0) or with "
        "a precursor of cancer (1). Z holds each probe's p-value and difference in means "
        "in an earlier study, and its kind of CpG region.",
        "van de Wiel, Lien, Verlaat, van Wieringen and Wilting (2016), Statistics in Medicine "
        "35(3); from the R package GRridge (GPL).",
    )


def load_mirna() -> Dataset:
    """Load 2,114 microRNAs and the response to therapy of 88 colorectal-cancer patients.

    Four clinical covariates are listed in ``unpenalized``. The authors sorted the microRNAs into
    tenths by the mean of their normalised values (``abundance_group``, 1 the highest) and by the
    standard deviation (``sd_group``, 1 the lowest). These are ordered, so Z gives each as one
    number. ``tumour_specific`` is ``"no"``, or for the 221 tumour-specific microRNAs ``"weak"`` or
    ``"strong"``, by their false discovery rate. ``sets`` has the 24 groups as published.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> mirna = load_mirna()  # doctest: +SKIP
    >>> results = mirna.model(Z=mirna.sets).fit(l1_ratio=0.5)  # doctest: +SKIP
    """
    objects = read_r(SOURCES["mirna"])
    # Names keep their trailing row number, without which four would be repeated.
    expression = objects["mirnormcen_resp"].T
    features, patients = expression.columns, expression.index
    partitions = objects["partkeep"]

    def group_number(partition: str) -> np.ndarray:
        numbers = np.zeros(len(features), dtype=int)
        for number, rows in enumerate(partitions[partition].values(), start=1):
            numbers[rows - 1] = number
        return numbers

    specific = pd.Categorical.from_codes(group_number("fdrs"), pd.Index(["no", "weak", "strong"]))
    Z = pd.DataFrame(
        {
            "abundance_group": group_number("abund"),
            "sd_group": group_number("sd"),
            "tumour_specific": specific,
        },
        index=features,
    )
    clinical = objects["datfr"].astype({"age": int}).set_axis(patients)
    benefit = pd.Series(np.asarray(objects["resp"] == "TherBenefit", int), patients, name="benefit")
    return Dataset(
        pd.concat([benefit, clinical, expression], axis=1),
        Z,
        "benefit ~ .",
        "binomial",
        "2,114 normalised microRNAs and four clinical covariates of 88 patients with colorectal "
        "cancer, of whom 70 benefited from therapy (benefit = 1) and 18 progressed. Z holds each "
        "microRNA's group by abundance and by standard deviation, and whether it is "
        "tumour-specific.",
        "van Nee, Wessels and van de Wiel; from the repository of the R package ecpc (GPL).",
        unpenalized=tuple(map(str, clinical.columns)),
        sets={
            f"{partition} {group}": features[rows - 1].tolist()
            for partition, groups in partitions.items()
            for group, rows in groups.items()
        },
    )


def load_preeclampsia(*, split: bool = True, seed: int = 0) -> Dataset:
    """Load 1,305 plasma proteins in pregnancy, to predict preeclampsia from early samples.

    Z is what late pregnancy says about each protein: its absolute standardised coefficient in an
    elastic net (``l1_ratio=0.5``, at a tenth of λmax) on samples from week 23 on. ``data`` holds
    the log proteins of samples up to week 18, and ``groups`` the woman who gave each.
    ``samples`` has all 90 samples, early and late, with the woman and the week (``ga``).

    Parameters
    ----------
    split : bool, default True
        Follow the paper: half of the 33 women, drawn within each outcome, supply Z, and the other
        half supply ``data``. With False every woman supplies both. There are then 57 rows, but
        Z has seen each one's outcome, so cross-validated scores are optimistic.
    seed : int, default 0
        Seeds the split. With so few women, results depend on it: try many.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> study = load_preeclampsia()  # doctest: +SKIP
    >>> results = study.model().fit(groups=study.groups, metric="auc")  # doctest: +SKIP
    """
    raw = pd.read_csv(fetch(SOURCES["preeclampsia"]), index_col="SampleId")
    about = raw[["PE", "individual", "ga", "TimePoint"]]
    proteins = raw.drop(columns=about.columns).transform(np.log)
    proteins.columns = _number_repeats(proteins.columns)
    early = about["ga"] <= _LAST_EARLY_WEEK
    late = ~early
    if split:
        informs = about["individual"].isin(_half_of_the_women(about, seed))
        early, late = early & ~informs, late & informs
    overlap = (
        "No woman contributes to both."
        if split
        else "They come from the same women, so cross-validated scores are optimistic."
    )
    return Dataset(
        pd.concat([about["PE"], proteins], axis=1)[early],
        _absolute_coefficients(about["PE"][late], proteins[late]).to_frame("late_effect"),
        "PE ~ .",
        "binomial",
        f"1,305 log plasma proteins in {early.sum()} samples from early pregnancy; PE is 1 for "
        f"women who developed preeclampsia. Z is |β| from an elastic net on {late.sum()} samples "
        f"from late pregnancy. {overlap}",
        'Marić et al., "Multiomics longitudinal modeling of preeclamptic pregnancies".',
        groups=about["individual"][early],
        samples=pd.concat([about, proteins], axis=1),
    )


def _number_repeats(names: pd.Index) -> pd.Index:
    """Name a protein's second assay "C3 (2)". The file's "C3.1" looks like a column read twice."""
    parts = (name.rpartition(".") for name in names)
    return pd.Index(
        f"{stem} ({int(end) + 1})" if end.isdigit() and stem in names else stem + dot + end
        for stem, dot, end in parts
    )


def _half_of_the_women(about: pd.DataFrame, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    by_outcome = about.groupby("PE")["individual"].unique()
    return np.concatenate([rng.permutation(women)[: len(women) // 2] for women in by_outcome])


def _absolute_coefficients(y: pd.Series, X: pd.DataFrame) -> pd.Series:
    path = fwstats.Fwelnet(y, X, family="binomial").fit_path(l1_ratio=0.5, n_iter=0)
    params = path.at(_LATE_LAMBDA_RATIO * path.lambdas[0]).params
    return params[X.columns].abs() * X.std(ddof=0)
