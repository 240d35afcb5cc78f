"""The quality benchmark measures what it says."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.quality import group_lasso, methods, report, settings, tasks
from benchmarks.quality.__main__ import main


@pytest.mark.parametrize("binary", [False, True])
def test_the_group_lasso_agrees_with_cvxpy(binary):
    cp = pytest.importorskip("cvxpy")
    rng = np.random.default_rng(0)
    X, groups = rng.standard_normal((60, 9)), np.repeat([0, 1, 2], [2, 3, 4])
    y = X[:, 0] + rng.standard_normal(60)
    y = (y > 0) * 1.0 if binary else y
    b = cp.Variable(10)
    eta = b[0] + X @ b[1:]
    loss = cp.sum(cp.logistic(eta)) - y @ eta if binary else cp.sum_squares(y - eta) / 2
    penalty = sum(np.sqrt(k + 2) * cp.norm(b[1:][groups == k]) for k in range(3))
    cp.Problem(cp.Minimize(loss / 60 + 0.05 * penalty)).solve()
    ours = group_lasso.solve(X, y, groups, binary, np.full((1, 60), 1 / 60), np.array([0.05]), 1e-7)
    assert_allclose(ours[0], b.value, atol=1e-3)


def test_the_error_is_the_mean_squared_distance_on_new_correlated_rows():
    sample = settings.sparse(0, "good", n=50_000, p=40, rho=0.6)
    coefs = sample.beta + 0.1
    on_rows = np.mean((0.5 + sample.X @ (coefs - sample.beta)) ** 2)
    assert sample.error(np.array(0.5), coefs) == pytest.approx(on_rows, rel=0.03)


def test_the_standard_error_of_a_ratio_matches_its_spread():
    rng = np.random.default_rng(0)
    bottom = rng.gamma(4, size=(400, 100))
    top = bottom * rng.gamma(4, 0.15, bottom.shape)
    ratios, errors = np.transpose(
        [report.ratio_of_means(*pair) for pair in zip(top, bottom, strict=True)]
    )
    assert errors.mean() == pytest.approx(ratios.std(), rel=0.12)


def test_a_logged_run_is_reported_again_without_a_refit(tmp_path, capsys, monkeypatch):
    arguments = [
        "--part",
        "simulations",
        "--only",
        "1, SNR 1, SNR_Z 2",
        "--runs",
        "2",
        "--jobs",
        "1",
    ]
    arguments += ["--log", str(tmp_path / "runs.jsonl")]
    main(arguments)
    first = capsys.readouterr().out
    monkeypatch.setattr(methods, "measure", None)
    main(arguments)
    assert capsys.readouterr().out == first
    assert "| setting | lasso | default |" in first


def test_tasks_that_were_run_apart_are_reported_together(tmp_path, capsys, monkeypatch):
    losses = {"spi_health": (1, 2), "usps_4v9": (4, 1), "mice_hdl": (1, 2)}
    log = tmp_path / "runs.jsonl"
    runs = (
        {"setting": name, "method": "lasso", "seed": seed, "error": loss + seed, "seconds": 1}
        for name, (loss, _) in losses.items()
        for seed in (0, 1)
    )
    log.write_text("".join(json.dumps(run) + "\n" for run in runs))

    def measure(name, method, seed):
        return {"error": (losses[name][0] + 0.5) * losses[name][1] / 2, "seconds": 1}

    monkeypatch.setattr(tasks, "load", str)
    monkeypatch.setattr(tasks, "measure", measure)
    arguments = ["--part", "tasks", "--methods", "default", "--splits", "2", "--jobs", "1"]
    main([*arguments, "--log", str(log), "--only", *losses])
    printed = capsys.readouterr().out
    assert "| usps_4v9 | 0.500 |" in printed
    assert f"| geometric mean | {0.5 ** (1 / 3):.3f} |" in printed
    assert "| the same, without the best task | 1.000 |" in printed
