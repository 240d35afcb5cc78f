"""The tasks from text, images, economics, housing, surveys and transport."""

from __future__ import annotations

import csv
from collections.abc import Callable
from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd

from fwstats._core.errors import require
from fwstats.datasets._tasks.reading import local, r_objects, r_table
from fwstats.datasets._tasks.task import EFFECT, PredictionTask, assemble

MAX_ROWS = 3_000
# How FRED-MD's authors make each series stationary.
STATIONARY: dict[str, Callable[[pd.Series], pd.Series]] = {
    "none": lambda s: s,
    "1st-diff": lambda s: s.diff(),
    "log": np.log,
    "log-diff": lambda s: np.log(s).diff(),
    "log-2nd-diff": lambda s: np.log(s).diff().diff(),
    "pct-ch-diff": lambda s: (s / s.shift() - 1).diff(),
}


def _sample(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.sample(min(len(rows), MAX_ROWS), random_state=0).reset_index(drop=True)


def _standardised(columns: pd.DataFrame) -> pd.DataFrame:
    return (columns - columns.mean()) / columns.std()


def imdb_sentiment() -> PredictionTask:
    text = require("sklearn.feature_extraction.text", "datasets")
    reviews = _sample(r_table("movie_review.RData").drop_duplicates("review"))
    counter = text.CountVectorizer(binary=True, min_df=15, token_pattern=r"[a-z][a-z']*[a-z]")
    used = counter.fit_transform(reviews["review"].str.replace(r"<[^>]*>", " ", regex=True))
    words = counter.get_feature_names_out()
    # Built from integers, the columns have 0 and not NaN as their fill value in every pandas.
    X = pd.DataFrame.sparse.from_spmatrix(used, columns=words).astype(pd.SparseDtype(float, 0.0))
    lexicon = pd.read_csv(
        local("vader_lexicon.txt"),
        sep="\t",
        header=None,
        quoting=csv.QUOTE_NONE,
        keep_default_na=False,
    )
    Z = pd.DataFrame(
        {
            EFFECT: lexicon.groupby(0)[1].mean().reindex(words).to_numpy(),
            "doc_freq": used.getnnz(axis=0) / len(reviews),
            "stop_word": X.columns.isin(text.ENGLISH_STOP_WORDS),
        },
        index=X.columns,
    )
    about = (
        "Which words each film review uses, and whether it is positive. Z holds a word's score in "
        "a sentiment lexicon, where it has one, the share of reviews that use it, and whether it "
        "is a stop word."
    )
    credit = (
        "IMDB reviews (Maas et al. 2011), from the R package text2vec; the VADER lexicon, scored "
        "by the raters of Hutto and Gilbert (2014)."
    )
    y = reviews["sentiment"].rename("is_positive")
    return assemble(X, y, Z, "binomial", 300, about, credit)


def usps_4v9() -> PredictionTask:
    images = r_objects("zip.train.RData")["zip.train"]
    images = images[np.isin(images[:, 0], [4, 9])]
    row, column = np.divmod(np.arange(256), 16)
    X = pd.DataFrame(images[:, 1:], columns=[f"r{r}c{c}" for r, c in zip(row, column, strict=True)])
    Z = pd.DataFrame({"row": row, "column": column}, index=X.columns)
    Z["dist_centre"], Z["variance"] = np.hypot(row - 7.5, column - 7.5), images[:, 1:].var(axis=0)
    about = (
        "The 16 × 16 pixels of handwritten fours and nines. Z holds each pixel's row, column, "
        "distance from the centre and variance."
    )
    credit = "US Postal Service digits (Le Cun et al. 1990); from the R package ElemStatLearn."
    y = pd.Series(images[:, 0] == 9, name="nine")
    return assemble(X, y, Z, "binomial", 80, about, credit)


def fredmd_indpro() -> PredictionTask:
    series = r_table("fred_md.rda").astype(float).fillna(np.nan)
    series.index = pd.period_range("1959-01", periods=len(series), freq="M")
    how = pd.read_csv(local("fred_trans.csv"), index_col=0)["fred_md"]
    series = series.apply(lambda s: STATIONARY[how[s.name]](s))["1960-01":"2019-12"].dropna(axis=1)
    group = r_table("fredmd_description.RData").set_index("fred")["group"].to_dict()
    # The table of descriptions spells these two otherwise.
    group.update(IPB51222S=group["INDPRO"], BOGMBASE=group["M1SL"])
    terms = {f"{name}.l{lag}": (name, lag) for lag in range(1, 7) for name in series}
    X = pd.DataFrame({term: series[name].shift(lag) for term, (name, lag) in terms.items()})
    Z = pd.DataFrame(
        [(lag, group[name], name == "INDPRO") for name, lag in terms.values()],
        index=X.columns,
        columns=["lag", "group", "own_lag"],
    )
    about = (
        "Monthly growth of US industrial production in percent, 1960 to 2019, and the six months "
        "before of 115 economic series. Z gives each column's lag and kind of series, and marks "
        "the response's own lags. Splits are random, so the task is not one of forecasting."
    )
    credit = "FRED-MD (McCracken and Ng 2016); from the R packages BVAR and fbi."
    y = 100 * series["INDPRO"].iloc[6:].rename("growth")
    return assemble(X.iloc[6:], y, Z, "gaussian", 300, about, credit)


def ames_interactions() -> PredictionTask:
    sales = r_table("ames.rda")
    sales = sales[sales["Gr_Liv_Area"] < 4000]  # As De Cock advises.
    y = sales["Sale_Price"].astype(float).transform(np.log).rename("log_price")
    sales = sales.drop(columns=["Sale_Price", "BsmtFin_SF_1"])  # The second holds codes, not areas.
    numbers = sales.select_dtypes("number").astype(float)
    dummies = pd.get_dummies(sales.drop(columns=numbers.columns), dtype=float)
    dummies = dummies.loc[:, dummies.sum().between(10, len(sales) - 10)]
    numbers["Lot_Area"] = np.log(numbers["Lot_Area"])
    varied = [c for c in numbers if numbers[c].value_counts(normalize=True).iloc[0] < 0.9]
    numbers, pairs = _standardised(numbers), list(combinations_with_replacement(varied, 2))
    products = pd.DataFrame({f"{a}*{b}": numbers[a] * numbers[b] for a, b in pairs})
    X = pd.concat([numbers, dummies, products], axis=1)
    kinds = [(1, "numeric")] * numbers.shape[1] + [(1, "dummy")] * dummies.shape[1]
    kinds += [(2, "square" if a == b else "interaction") for a, b in pairs]
    Z = pd.DataFrame(kinds, index=X.columns, columns=["order", "kind"])
    about = (
        "The log price of houses in Ames, Iowa, with their measurements, indicators, and the "
        "squares and products of the measurements. Z gives each column's order and kind."
    )
    credit = "De Cock (2011); from the R package modeldata."
    return assemble(X, y, Z, "gaussian", 150, about, credit)


def spi_health() -> PredictionTask:
    people = _sample(r_table("spi.rda").dropna(subset="health"))
    X = people.filter(regex="^q_")
    key = r_table("spi.dictionary.rda").set_index("item_id").loc[X.columns]
    traits = {"big5": key["B5"].astype("string").fillna("none"), "facet": key["L27"]}
    Z = pd.DataFrame({name: trait.tolist() for name, trait in traits.items()}, index=X.columns)
    about = (
        "Answers to 135 personality items, and self-rated health. Z names the broad trait and the "
        "facet that each item measures."
    )
    credit = "The SAPA Personality Inventory (Condon 2018); from the R package psychTools."
    return assemble(X, people["health"], Z, "gaussian", 250, about, credit)


def bikeshare_counts() -> PredictionTask:
    hours = _sample(r_table("Bikeshare.rda"))
    parts = {v: pd.get_dummies(hours[v], prefix=v) for v in ("hr", "mnth", "weathersit")}
    parts["workingday"] = hours[["workingday"]]
    parts |= {v: _standardised(hours[[v]]) for v in ("temp", "hum", "windspeed")}
    parts = {term: part.astype(float) for term, part in parts.items()}
    columns = {name: (part[name], 1, term) for term, part in parts.items() for name in part}
    for (u, A), (v, B) in combinations(parts.items(), 2):
        columns |= {f"{a}*{b}": (A[a] * B[b], 2, f"{u}*{v}") for a in A for b in B}
    columns = {name: kept for name, kept in columns.items() if np.count_nonzero(kept[0]) >= 10}
    X = pd.DataFrame({name: kept[0] for name, kept in columns.items()})
    Z = pd.DataFrame([kept[1:] for kept in columns.values()], X.columns, ["order", "term"])
    about = (
        "Bicycles hired in an hour in Washington, with the hour, month, weather and every product "
        "of two of them. Z gives each column's order and term."
    )
    credit = "Capital Bikeshare (Fanaee-T and Gama 2014); from the R package ISLR2."
    return assemble(X, hours["bikers"], Z, "poisson", 300, about, credit)
