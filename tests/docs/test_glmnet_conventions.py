"""The conversions in docs/from-r.md, against glmnet itself."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from fwstats import fwelnet

rng = np.random.default_rng(0)
X = 2 * rng.normal(size=(60, 6)) + 1
Y = 3 * (X[:, 0] - X[:, 1]) + 4 * rng.normal(size=60)
SURVIVAL = np.column_stack([np.ceil(3 * np.exp(-Y / 10)), np.arange(60) % 4 > 0])
FOLDS = {"lambdas": [0.1, 0.05], "cv": np.arange(60) % 3, "tol": 1e-9}

SCRIPT = """
if (!requireNamespace("glmnet", quietly = TRUE)) quit(status = 3)
suppressMessages({library(glmnet); library(survival)})
d <- as.matrix(read.table("data.txt")); x <- d[, 1:6]; y <- d[, 7]; s <- Surv(d[, 8], d[, 9])
say <- function(name, values) cat(name, format(values, digits = 12), "\\n")
fit <- function(...) as.numeric(coef(glmnet(x, ..., thresh = 1e-16)))
cv <- function(...) {
  cv.glmnet(x, ..., lambda = c(0.1, 0.05), foldid = rep(1:3, 20), thresh = 1e-14)$cvm
}
say("version", as.character(packageVersion("glmnet")))
say("arguments", setdiff(c(names(formals(glmnet)), names(formals(cv.glmnet))), "..."))
say("ridge", fit(y, alpha = 0.5, lambda = 0.7))
o <- x[, 6]^2; w <- rep(1:3, 20) / 2
say("offset", fit(y, alpha = 0.5, lambda = 0.7, offset = o, weights = w))
say("no_intercept", fit(y + 9, alpha = 0.5, lambda = 0.7, intercept = FALSE)[-1])
say("counts", fit(cbind(rep(1:3, 20), d[, 8]), family = "binomial", lambda = 0.01))
wide <- cbind(x, sin(outer(x[, 1], 1:55)))
say("step", exp(diff(log(glmnet(wide, y, penalty.factor = rep(0:1, c(2, 59)))$lambda[2:3]))))
score <- function(...) cv.glmnet(x, ..., lambda = c(0.1, 0.05), thresh = 1e-14)
say("se", score(y, foldid = rep(1:3, 20))$cvsd)
say("se_by_row", score(y, foldid = rep(1:3, 20), grouped = FALSE)$cvsd)
auc <- function(folds) {
  names(score(y > 0, family = "binomial", type.measure = "auc", foldid = folds)$name)
}
say("auc", c(auc(rep(1:10, 6)), auc(c(rep(1:2, 26), rep(3, 8)))))
say("family_object", fit(y, family = gaussian(), alpha = 0.5, lambda = 0.7))
say("factors", fit(y, lambda = 0.7, penalty.factor = c(0, 1, 2, 3, Inf, 5)))
say("ties", fit(s, family = "cox", lambda = 0.02))
say("mse", cv(y > 0, family = "binomial", type.measure = "mse"))
say("mae", cv(y > 0, family = "binomial", type.measure = "mae"))
say("cox_deviance", cv(s, family = "cox"))
"""


@pytest.fixture(scope="module")
def glmnet(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    folder = tmp_path_factory.mktemp("glmnet")
    np.savetxt(folder / "data.txt", np.column_stack([X, Y, SURVIVAL]))
    (folder / "script.R").write_text(SCRIPT)
    done = subprocess.run(
        ["Rscript", "script.R"], cwd=folder, capture_output=True, text=True, check=False
    )
    if done.returncode == 3:
        pytest.skip("R's glmnet is not installed")
    assert not done.returncode, done.stderr
    output = {name: values for name, *values in map(str.split, done.stdout.splitlines())}
    if not output["version"][0].startswith(("4.1.6", "5.0")):
        pytest.skip(f"the page describes glmnet 4.1-6 and 5.0, and this is {output['version'][0]}")
    return output


def params(model, lam, l1_ratio=1.0, **options):
    return model.fit_path(l1_ratio, lambdas=[lam], tol=1e-10, **options).at(lam).params


def agrees(ours, theirs):
    return np.allclose(ours, np.array(theirs, float), rtol=0, atol=1e-4)


def test_the_page_names_every_argument(glmnet):
    page = (Path(__file__).parents[2] / "docs" / "from-r.md").read_text(encoding="utf-8")
    assert set(glmnet["arguments"]) <= set(re.findall(r"`([\w.]+)`", page))


def test_glmnet_divides_the_gaussian_ridge_term_by_the_sd_of_y(glmnet):
    models = {
        "ridge": fwelnet(Y, X),
        "offset": fwelnet(Y, X, offset=X[:, 5] ** 2, weights=(np.arange(60) % 3 + 1) / 2),
        "no_intercept": fwelnet(Y + 9, X, intercept=False),
    }
    for name, model in models.items():
        assert agrees(params(model, 0.7, 0.5, standardize_response=True), glmnet[name]), name
    assert not agrees(params(fwelnet(Y, X), 0.7, 0.5), glmnet["ridge"])
    assert agrees(params(fwelnet(Y, X), 0.7, 0.5), glmnet["family_object"])


def test_glmnet_rescales_penalty_factors_and_counts_an_infinite_one_as_one(glmnet):
    model = fwelnet(Y, X, penalty_factor=[0, 1, 2, 3, np.inf, 5])
    assert agrees(params(model, 0.7 * 6 / 12), glmnet["factors"])


def test_glmnet_breaks_ties_as_breslow_does(glmnet):
    assert agrees(params(fwelnet(SURVIVAL, X, family="cox", ties="breslow"), 0.02), glmnet["ties"])
    assert not agrees(params(fwelnet(SURVIVAL, X, family="cox"), 0.02), glmnet["ties"])


@pytest.mark.parametrize("metric", ["mse", "mae"])
def test_glmnet_doubles_binomial_errors(glmnet, metric):
    res = fwelnet(Y > 0, X, family="binomial").fit(metric=metric, **FOLDS)
    assert agrees(2 * res.cv.mean, glmnet[metric])


def test_glmnet_gave_the_cox_deviance_per_event_before_version_5(glmnet):
    res = fwelnet(SURVIVAL, X, family="cox", ties="breslow").fit(**FOLDS)
    unit = SURVIVAL[:, 1].mean() if glmnet["version"][0] < "5" else 1
    assert agrees(res.cv.mean / unit, glmnet["cox_deviance"])


def test_glmnet_takes_failures_first_and_we_take_successes_first(glmnet):
    counts = np.column_stack([SURVIVAL[:, 0], np.arange(60) % 3 + 1])
    assert agrees(params(fwelnet(counts, X, family="binomial"), 0.01), glmnet["counts"])


def test_glmnet_counts_unpenalised_columns_towards_a_wide_grid(glmnet):
    wide = np.column_stack([X, np.sin(np.outer(X[:, 0], np.arange(1, 56)))])
    lambdas = fwelnet(Y, wide, unpenalized=["x1", "x2"]).fit_path().lambdas
    assert agrees(0.01 ** (1 / 99), glmnet["step"])
    assert agrees(0.0001 ** (1 / 99), lambdas[1] / lambdas[0])


def test_our_standard_error_is_glmnets_grouped_one(glmnet):
    se = fwelnet(Y, X).fit(**FOLDS).cv.se
    assert agrees(se, glmnet["se"])
    assert not agrees(se, glmnet["se_by_row"])


def test_glmnet_gives_up_the_auc_by_the_mean_size_of_the_folds(glmnet):
    assert glmnet["auc"] == ["deviance", "auc"]
