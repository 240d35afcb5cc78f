"""The speed benchmark judges fairly. Nothing here is timed."""

import math
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.speed.adapters import use_fwstats
from benchmarks.speed.calibration import MAX_GAP, loosest_tolerance
from benchmarks.speed.headlines import speedup, summed_up
from benchmarks.speed.objective import objective, worst_gap
from benchmarks.speed.problem import Problem
from benchmarks.speed.race import Entry
from benchmarks.speed.workloads import N_CLASSES, Workload

FAMILIES = ["gaussian", "binomial", "poisson", "multinomial", "cox"]


def statsmodels_loss(problem, coefs):
    y, X = problem.y, sm.add_constant(problem.X)
    if problem.family == "cox":
        return -sm.PHReg(y[:, 0], problem.X, y[:, 1]).loglike(coefs[0, 1:]) / len(y)
    if problem.family == "multinomial":
        return -sm.MNLogit(y, X).loglike((coefs[1:] - coefs[0]).ravel()) / len(y)
    family = getattr(sm.families, problem.family.title())()
    return family.deviance(y, family.fitted(X @ coefs[0])) / 2 / len(y)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_objective_is_statsmodels_loss_plus_the_penalty(family):
    problem = replace(Workload(60, 25, family).standardized(), lambdas=np.array([0.3, 0.1]))
    problem = replace(problem, l1_ratio=0.8)
    classes = N_CLASSES if family == "multinomial" else 1
    coefs = np.random.default_rng(0).normal(0, 0.2, (2, classes, 26))
    expected = [
        statsmodels_loss(problem, fit)
        + lam * (0.8 * np.abs(fit[:, 1:]) + 0.1 * fit[:, 1:] ** 2).sum()
        for fit, lam in zip(coefs, problem.lambdas, strict=True)
    ]
    np.testing.assert_allclose(objective(problem, coefs), expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_our_adapter_lays_out_a_minimiser_on_a_grid_that_starts_at_lambda_max(family):
    problem = Workload(60, 70, family).standardized()
    problem = replace(problem, lambdas=problem.lambdas[:20])
    coefs = use_fwstats.coefficients(problem, use_fwstats.path(problem, tol=1e-9))
    coefs = coefs.reshape(20, -1, 71)
    assert np.abs(coefs[0, :, 1:]).max() < 1e-8 < np.abs(coefs[1, :, 1:]).max()
    least = objective(problem, coefs)
    for shift in np.random.default_rng(0).normal(0, 1e-3, (10, *coefs.shape)):
        assert (objective(problem, coefs + shift * (coefs != 0)) >= least - 1e-12).all()


@pytest.mark.parametrize("workload", [Workload(60, 25, "cox"), Workload(60, 25, density=0.3)])
def test_a_worker_reads_the_problem_that_was_written(workload, tmp_path):
    problem = workload.raw()
    copy = Problem.read(problem.write(tmp_path))
    assert abs(copy.X - problem.X).max() == 0
    np.testing.assert_array_equal(copy.y, problem.y)
    np.testing.assert_array_equal(copy.Z, problem.Z)


def test_the_gap_is_the_worst_excess_as_a_share_of_the_first_objective():
    assert worst_gap(np.array([4.0, 3.0, 1.5]), np.array([4.0, 2.0, 1.0])) == 0.25


@pytest.mark.parametrize("start", [1e-3, 1e-6, 1e-9])
def test_a_peer_gets_its_loosest_accurate_tolerance_from_either_side(start):
    assert loosest_tolerance(lambda tol: MAX_GAP * tol / 5e-6, start) == 3e-6


def test_a_peer_that_is_accurate_only_past_its_time_cap_gets_no_tolerance():
    assert math.isnan(loosest_tolerance(lambda tol: 1.0 if tol > 1e-5 else math.nan, 1e-3))


def test_an_inaccurate_time_counts_for_nobody():
    peers = [Entry("glmnet", 6.0, 0.0), Entry("adelie", 1.0, 2 * MAX_GAP)]
    assert speedup([Entry("fwstats", 2.0, 0.0), *peers]) == 3
    assert speedup([Entry("fwstats", 0.1, 2 * MAX_GAP), *peers]) == 0
    assert summed_up("", {"wide": 0.0, "tall": 8.0})[0].value == 0
    assert summed_up("", {"wide": 2.0, "tall": 8.0, "square": math.nan})[0].value == pytest.approx(
        4
    )
