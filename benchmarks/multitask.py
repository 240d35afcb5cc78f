"""The paper's multi-task experiment: ``python -m benchmarks.multitask``.

Two responses share five features, and the first has a third of the second's signal-to-noise ratio.
Test error is the expected squared distance to the true mean, ‖β̂ − β‖² + β̂0², since the rows of X
are standard normal. Every method chooses λ by 10-fold cross-validation.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable

import numpy as np
import pandas as pd
from sklearn.linear_model import MultiTaskLassoCV
from sklearn.model_selection import KFold

from fwstats import MultiTaskFwelnet, datasets

# Each takes X and y, and returns (1 + features) × responses, intercepts first.
Method = Callable[[np.ndarray, np.ndarray], np.ndarray]


def ours(**options: object) -> Method:
    return lambda X, y: MultiTaskFwelnet(y, X).fit(n_jobs=1, **options).params.to_numpy()


def multi_response_lasso(scale_y: bool) -> Method:
    """One group penalty on each feature's coefficients, on standardised columns as in glmnet."""

    def fit(X: np.ndarray, y: np.ndarray) -> np.ndarray:
        x_scale, y_scale = X.std(axis=0), y.std(axis=0) if scale_y else 1.0
        model = MultiTaskLassoCV(cv=KFold(10, shuffle=True, random_state=0))
        model.fit(X / x_scale, y / y_scale)
        return np.vstack([model.intercept_, (model.coef_ / x_scale).T]) * y_scale

    return fit


METHODS: dict[str, Method] = {
    "separate lassos": ours(n_rounds=0),
    "multi-response lasso": multi_response_lasso(scale_y=False),
    "multi-response lasso, y scaled": multi_response_lasso(scale_y=True),
    'MultiTaskFwelnet, method="paper"': ours(method="paper"),
    "MultiTaskFwelnet": ours(),
}


def errors(method: Method, seeds: range) -> np.ndarray:
    """Return the test errors, runs × responses."""
    rows = []
    for seed in seeds:
        sim = datasets.simulate_multitask(seed)
        params = method(sim.X, sim.y)
        rows.append(params[0] ** 2 + ((params[1:] - sim.beta) ** 2).sum(axis=0))
    return np.array(rows)


def table(seeds: range, names: list[str]) -> pd.DataFrame:
    """Return each mean error, and its ratio to the lasso's with a paired standard error."""
    runs = {name: errors(METHODS[name], seeds) for name in names}
    lasso = runs["separate lassos"]
    rows = {}
    for name, error in runs.items():
        ratio = error.mean(axis=0) / lasso.mean(axis=0)
        se = (error - ratio * lasso).std(axis=0, ddof=1) / lasso.mean(axis=0) / np.sqrt(len(seeds))
        rows[name] = np.column_stack([error.mean(axis=0), ratio, se]).ravel()
    columns = pd.MultiIndex.from_product([["weak", "strong"], ["error", "ratio", "se"]])
    return pd.DataFrame(list(rows.values()), list(rows), columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--default-only", action="store_true", help="and the separate lassos")
    args = parser.parse_args()
    names = ["separate lassos", "MultiTaskFwelnet"] if args.default_only else list(METHODS)
    print(table(range(args.first_seed, args.first_seed + args.runs), names).round(3).to_string())


if __name__ == "__main__":
    main()
