"""Can one response help another?

With no side information at all, responses can supply it to each other: a feature that matters to
one is a good bet for the next. We repeat the multi-task experiment of Tay et al., then turn to
survival times and competing risks, which their paper does not cover.
"""

# %%
import sys
import textwrap

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import MultiTaskLassoCV
from sksurv.datasets import load_breast_cancer

from fwstats import CompetingRisks, MultiTaskFwelnet, compare, datasets, fwelnet

QUICK = "--quick" in sys.argv

# %% [markdown]
# ## The paper's multi-task experiment
#
# Two responses depend on ten of 50 features each, and share the five strongest. The first response
# is the weak one, with a third of the second's signal-to-noise ratio. `MultiTaskFwelnet` starts
# from separate lassos, then refits each in turn with the other's |β| as its Z.
#
# **Published:** this beats both separate lassos and the multi-response lasso, which makes the
# responses select the same features.


# %%
def multi_response_lasso(sim):
    fit = MultiTaskLassoCV(cv=10).fit(sim.X, sim.y)
    return np.vstack([fit.intercept_, fit.coef_.T])


METHODS = {
    "separate lassos": lambda sim: MultiTaskFwelnet(sim.y, sim.X).fit(n_rounds=0).params,
    "multi-response lasso": multi_response_lasso,
    "paper": lambda sim: MultiTaskFwelnet(sim.y, sim.X).fit(method="paper").params,
    "default": lambda sim: MultiTaskFwelnet(sim.y, sim.X).fit().params,
}
errors = {name: [] for name in METHODS}
for run in range(4 if QUICK else 50):
    sim = datasets.simulate_multitask(run)
    truth = np.vstack([[0, 0], sim.beta])
    for name, method in METHODS.items():  # The mean squared distance from the true mean.
        errors[name].append(((np.asarray(method(sim)) - truth) ** 2).sum(axis=0))

means = pd.DataFrame({name: np.mean(e, axis=0) for name, e in errors.items()}, ["weak", "strong"]).T
ratios = means / means.loc["separate lassos"]
print(pd.concat({"test error": means.round(1), "÷ separate lassos": ratios.round(2)}, axis=1))
for name in ("paper", "default"):
    assert (ratios.loc[name] < 1).all()
    assert (ratios.loc[name] < ratios.loc["multi-response lasso"]).all()

fig, axes = plt.subplots(1, 2, figsize=(9, 2.6), sharey=True, layout="constrained")
for k, ax in enumerate(axes):
    for place, runs in enumerate(errors.values()):
        values = np.array(runs)[:, k]
        ax.plot(values, np.full(values.size, place), "o", alpha=0.25, color=f"C{place}")
        ax.plot(values.mean(), place, "k|", markersize=20)
    ax.set(title=f"The {means.columns[k]} response", xlabel="Test error", xlim=0)
axes[0].set(yticks=range(4), yticklabels=list(errors), ylim=(3.5, -0.5))
plt.show()  # Each run's test error by method, with a bar at the mean.

# %% [markdown]
# **Here:** it holds, for both responses and with either way of learning θ.
#
# On real data there is no truth to compare with, and each response's own cross-validated score is
# optimistic, since its Z came from the same rows. Use `compare`, which holds rows out from the
# whole procedure.
#
# ## Survival
#
# scikit-survival ships the expression of 76 genes in 198 breast tumours, with the time to distant
# metastasis (Desmedt et al. 2007, GEO series GSE7390). We keep age, size and oestrogen-receptor
# status in the model without a penalty. As side information, we ask how closely each gene follows
# the tumour's grade, which is known at diagnosis and makes no use of the outcome.

# %%
table, outcome = load_breast_cancer()
genes = table.filter(regex="^X")
grade = table["grade"].astype(str)
grade = grade.map({"well differentiated": 1, "intermediate": 2, "poorly differentiated": 3})
z = genes.corrwith(grade).abs().to_frame("follows grade")

clinical = ["age", "size", "er"]
data = genes.join(table[clinical]).assign(years=outcome["t.tdm"] / 365.25, spread=outcome["e.tdm"])
model = fwelnet.from_formula(
    "Surv(years, spread) ~ .", data, Z=z, family="cox", unpenalized=clinical
)
res = model.fit(l1_ratio=0.5, cv=3 if QUICK else 10)
print(res.summary(max_rows=6))

res.plot_survival(times=np.linspace(0, 15, 300)).set_xlabel("Years")
plt.show()  # Predicted metastasis-free survival for the low, middle and high thirds of risk.

# %% [markdown]
# Those curves are drawn for the training rows, so they lie too far apart. The honest measure is
# again `compare`.

# %%
result = compare(model, l1_ratio=0.5, metric="concordance", inner_cv=3 if QUICK else 10)
print(textwrap.fill(result.reading, 88))
print(result.scores.droplevel("repeat").drop(columns="weight").round(3))
assert result.without_z > 0.6 and result.difference <= 0
assert QUICK or (result.scores["difference"] != 0).sum() == 1

# %% [markdown]
# The model ranks new patients better than chance, which is 0.5. Our side information, plausible as
# it was, adds nothing. The fit ignores it on the full data and in all outer folds but one, and in
# that one it does harm. The default guards against a useless Z, but the guard can be fooled.
#
# ## Competing risks
#
# When patients can fail in several ways, each cause has its own Cox model, and the causes lend each
# other their coefficients just as responses do. We simulate a common and a rare cause that depend
# on the same five of 60 features, so that the true chance of each is known.


# %%
def cohort(rng, n):
    """Return features, the two hazards, and each patient's time and cause."""
    X = pd.DataFrame(rng.normal(size=(n, 60))).add_prefix("x")
    effects = np.array([[0.6, 0.6, -0.6, 0.6, -0.6], [0.6, -0.6, 0.6, 0.6, 0.6]])
    hazards = np.array([0.3, 0.06]) * np.exp(X.to_numpy()[:, :5] @ effects.T)
    clocks = rng.exponential(size=(n, 3)) / np.column_stack([np.full(n, 0.1), hazards])
    cause = np.array(["censored", "relapse", "death"])[clocks.argmin(axis=1)]
    return X, hazards, X.assign(years=clocks.min(axis=1), cause=cause)


rng = np.random.default_rng(0)
new, hazards, _ = cohort(rng, 2000)
total = hazards.sum(axis=1, keepdims=True)
truth = pd.DataFrame(hazards / total * (1 - np.exp(-5 * total)), columns=["relapse", "death"])

rows = []
for _ in range(1 if QUICK else 10):
    data = cohort(rng, 200)[2]
    model = CompetingRisks.from_formula("Surv(years, cause) ~ .", data)
    for name, rounds in {"separate": 0, "joint": 1 if QUICK else 3}.items():
        res = model.fit(n_rounds=rounds, cv=5)
        by_five = res.predict_incidence(new, [5]).droplevel("time", axis=1)
        assert np.allclose(by_five.sum(axis=1) + res.predict_survival(new, [5])[5], 1)
        rows.append((by_five - truth).abs().mean().rename(name))
misses = pd.DataFrame(rows).groupby(level=0, sort=False).mean()
print("Mean absolute error in a patient's five-year chance of each:", misses.round(3), sep="\n")
assert (misses.loc["joint"] < misses.loc["separate"]).all()

# %% [markdown]
# Fitting the causes together brings both closer to the truth. `predict_incidence` gives each
# patient's chance of each cause by a given time, allowing for the other cause coming first.

# %%
res.plot_incidence(new[:2], np.linspace(0, 8, 300)).set_xlabel("Years")
plt.show()  # The cumulative incidence of relapse and of death for two new patients.
