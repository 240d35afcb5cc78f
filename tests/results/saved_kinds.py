"""One small fit of each kind, and what can be asked of it with no training rows.

Run as a script, it writes the files that pin a new version of the format:
``PYTHONPATH=. python tests/results/saved_kinds.py``. Files of earlier versions are never rewritten.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import fwstats
from fwstats import CompetingRisks, MultiTaskFwelnet, compare, fwelnet

FILES = Path(__file__).parent / "files"
N_ROWS = 83  # A prime that no other axis of a file has.
QUICK = {"method": "newton", "cv": 3, "lambdas": [0.3, 0.1, 0.03, 0.01], "n_jobs": 1}
GENES = [f"g{j}" for j in range(10)]
Z = pd.DataFrame({"prior": [3, 2, 2.5, 0, 0.2, 0, 0.4, 0, 0.1, 0]}, GENES)
ALL = " + ".join(GENES)
TIMES = [0.2, 1.0, 2.5]


def squash(values):
    return values / (1 + abs(values))


FUNCTIONS = {"squash": squash}


def table(seed, n):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 10)), [f"patient-{i}" for i in range(n)], GENES)
    signal = data.g0 + data.g1 - data.g2
    return data.assign(
        age=rng.uniform(30, 80, n),
        dose=rng.uniform(1, 9, n),
        site=rng.choice(["Oslo", "Łódź", "Lima"], n),
        family=[f"family-{i // 2}" for i in range(n)],
        exposure=rng.normal(size=n) / 5,
        weight=rng.uniform(0.5, 2, n),
        y=signal + rng.normal(size=n),
        ill=np.where(signal + rng.logistic(size=n) > 0, "yes", "no"),
        grade=pd.cut(signal + rng.logistic(size=n), [-99, -1, 1, 99], labels=["I", "II", "III"]),
        count=rng.poisson(np.exp(signal / 2)),
        time=np.ceil(4 * rng.exponential(np.exp(-signal / 2))) / 4,
        cause=rng.choice(3, n),
        event=rng.random(n) < 0.7,
    )


DATA = table(0, N_ROWS)


def plain(response="y", **keywords):
    return fwelnet.from_formula(f"{response} ~ {ALL}", DATA, Z, **keywords)


def formula():
    terms = [
        "center(age) + standardize(dose):site + C(site, Sum) + np.log(dose) + squash(g0):g1",
        "bs(age, df=4, lower_bound=30, upper_bound=80) + cr(dose, df=3, constraints='center')",
    ]
    free = ["center(age)", "C(site, Sum)"]
    sets = {"known": GENES[:3], "curves": ["age", "dose"]}
    text = " + ".join([f"y ~ {ALL}", *terms])
    model = fwelnet.from_formula(text, DATA, sets, weights="weight", unpenalized=free)
    return model.fit([1.0, 0.5], **QUICK | {"lambdas": [0.002, 0.001]}, groups="family")


def joint():
    families = ["gaussian", "binomial"]
    return MultiTaskFwelnet.from_formula(f"y + ill ~ {ALL}", DATA, Z, family=families)


RECIPES = {
    "formula": formula,
    "default": lambda: plain().fit(cv=3),
    "arrays": lambda: fwelnet(DATA.y.to_numpy(), sparse.csr_array(DATA[GENES])).fit(**QUICK),
    "binomial": lambda: plain("ill", family="binomial").fit(**QUICK, metric="auc", rule="1se"),
    "poisson": lambda: plain("count", family="poisson", offset="exposure").fit(**QUICK),
    "multinomial": lambda: plain("grade", family="multinomial").fit(**QUICK),
    "cox": lambda: plain("Surv(time, event)", family="cox", strata="site").fit(**QUICK),
    "at": lambda: plain().fit_path(theta=[0.5], lambdas=[0.3, 0.1]).at(0.2),
    "relaxed": lambda: plain().fit(**QUICK).relax(),
    "per_lambda": lambda: plain().fit(**QUICK | {"method": "per-lambda"}),
    "path": lambda: plain().fit_path(0.5, method="paper", link="softplus", lambdas=[0.3, 0.1]),
    "per_lambda_path": lambda: plain().fit_path(method="per-lambda", lambdas=QUICK["lambdas"]),
    "multi_task": lambda: joint().fit(n_rounds=1, **QUICK),
    "competing_risks": lambda: CompetingRisks.from_formula(
        f"Surv(time, cause) ~ {ALL}", DATA, Z
    ).fit(n_rounds=1, **QUICK),
    "comparison": lambda: compare(plain(), **QUICK, inner_cv=3),
    "multi_comparison": lambda: compare(joint(), **QUICK, inner_cv=3, n_rounds=1),
    "stability": lambda: plain().fit(**QUICK).stability(5, n_jobs=1),
    "blend": lambda: plain(effects="prior").fit(method="blend", cv=3, n_jobs=1),
    "evaluation": lambda: fwstats.validate(plain("ill", family="binomial"), **QUICK, inner_cv=3),
    "debiased": lambda: plain().fit(**QUICK).debias(),
    "discoveries": lambda: fwstats.discover(plain(), fdr=0.4, draws=3),
}


@cache
def fitted(kind):
    return RECIPES[kind]()


def answers(kind, res, new):
    """Return the numbers that these results give, by name."""
    if "comparison" in kind:
        # The interval is not in the file, and SciPy's t quantile varies by release in digit 11.
        return {"table": res.table.drop(columns=["metric", "lower", "upper"])}
    if kind == "stability":
        return {"table": res.table, "thetas": res.thetas}
    if kind in ("evaluation", "debiased", "discoveries"):
        return {"table": res.to_frame().select_dtypes("number")}
    if kind == "blend":
        return {"predict": res.predict(new), "members": res.members, "llf": res.llf}
    exog = new[GENES].to_numpy() if kind == "arrays" else new
    found = {
        "predict": res.predict(exog),
        "coefs": res.coefs if "path" in kind else res.params,
        "theta": res.theta,
        "penalty_factors": res.penalty_factors,
    }
    if kind in ("cox", "competing_risks"):
        found["survival"] = res.predict_survival(new, TIMES)
    if kind == "competing_risks":
        found["incidence"] = res.predict_incidence(new, TIMES)
    if isinstance(res, fwstats.FwelnetResults):
        found |= {"llf": res.llf, "test": res.test_side_information()}
        found["along the path"] = res.path.predict(exog)
        if res.cv is not None:
            found["cv"] = res.cv.table[["lambda", "mean", "se", "chosen"]]
    return found


def as_lists(found):
    return {name: np.asarray(values, dtype=float).tolist() for name, values in found.items()}


def write_files(folder):
    folder.mkdir(parents=True)
    new = table(1, 3)[[*GENES, "age", "dose", "site", "exposure"]]
    expected = {}
    for kind in RECIPES:
        fitted(kind).save(folder / f"{kind}.fwstats")
        expected[kind] = as_lists(answers(kind, fitted(kind), new))
    content = {"new": new.to_dict("list"), "expected": expected}
    (folder / "expected.json").write_text(json.dumps(content) + "\n")
    facts = {kind: dict(fitted(kind).summary().tables[0]["value"]) for kind in RECIPES}
    (folder / "facts.json").write_text(json.dumps(facts, indent=0) + "\n")


if __name__ == "__main__":
    from fwstats._reports.storage.files import VERSION

    write_files(FILES / f"format-{VERSION}")
