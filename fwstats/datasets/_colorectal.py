"""A clinical study with blanks in its covariates, and two other cohorts to validate on."""

from __future__ import annotations

import pandas as pd

from fwstats.datasets._real import Dataset
from fwstats.datasets._tasks.biology import GUT_CREDIT, gut_microbes
from fwstats.datasets._tasks.task import EFFECT


def load_colorectal() -> Dataset:
    """Load the gut microbes and clinical covariates of people with and without colorectal cancer.

    ``data`` holds the 157 people of Zeller's study, with blanks in ``bmi`` and in ``fobt``, the
    faecal occult blood test. ``samples`` adds a column ``study``, and the people of Vogtmann's
    study, who have no ``fobt``, and of Yu's, who have no covariates. Z comes from two further
    studies, Feng's and Hannigan's.

    Returns
    -------
    Dataset

    Examples
    --------
    >>> study = load_colorectal()  # doctest: +SKIP
    >>> results = study.model().fit()  # doctest: +SKIP
    >>> results.evaluate(study.samples.query("study == 'Vogtmann'"))  # doctest: +SKIP
    """
    people, X, Z = gut_microbes()
    species = X.columns.str.removeprefix("s__")
    clinical = pd.DataFrame(
        {
            "study": people["studyID"].astype(str).str.extract("^([A-Z][a-z]+)", expand=False),
            "cancer": people["cancer"],
            "age": people["age"],
            "sex": pd.Categorical(people["gender"].tolist(), ["female", "male"]),
            "bmi": people["BMI"],
            "fobt": pd.Categorical(people["fobt"].tolist(), ["no", "yes"]),
        }
    )
    samples = pd.concat([clinical, X.set_axis(species, axis=1)], axis=1)
    return Dataset(
        samples[samples["study"] == "Zeller"].drop(columns="study"),
        Z.drop(columns="prevalence").set_axis(species),
        "cancer ~ .",
        "binomial",
        f"Log10 relative abundances of {species.size} gut microbes, and four clinical covariates, "
        "of 157 people, with (cancer = 1) or without colorectal cancer. Z holds each species' "
        "effect in two other studies, and its p-value.",
        GUT_CREDIT,
        unpenalized=("age", "sex", "bmi", "fobt"),
        effects=(EFFECT,),
        samples=samples,
    )
