"""Do the paper's simulations hold?

We repeat Figure 1 and Settings 1 to 3 of Tay et al., with the paper's algorithm and with our
default, and set each outcome beside the published finding. Our random draws are not the authors',
so it is the findings that can agree, and not the digits. [The quality benchmark](../quality.md)
has more runs, more rivals and harder settings.
"""

# %%
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from fwstats import datasets, fwelnet, theory

QUICK = "--quick" in sys.argv
RUNS = 3 if QUICK else 30
SNRS = [1] if QUICK else [0.5, 1, 2]
METHODS = {"lasso": {"n_iter": 0}, "paper": {"method": "paper"}, "default": {}}

# %% [markdown]
# ## Figure 1: does θ find the groups that matter?
#
# There are ten groups of ten features. The coefficients are 4 in the first group, −2 in the second
# and 0 elsewhere, and Z says only which group a feature is in.
#
# **Published:** the first group gets the smallest penalty, and the second the next smallest.

# %%
fig, axes = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
for ax, name, colour in zip(axes, ["paper", "default"], ["C0", "C1"], strict=True):
    sims = map(datasets.simulate_figure1, range(RUNS))
    fits = [fwelnet(sim.y, sim.X, sim.Z).fit(**METHODS[name]) for sim in sims]
    factors = np.array([fit.penalty_factors.iloc[::10] for fit in fits])
    in_order = (factors.argsort(axis=1)[:, :2] == [0, 1]).all(axis=1)
    print(f"{name}: the published order in {in_order.sum()} of {RUNS} runs")
    assert in_order.mean() > 0.9
    ax.plot(range(1, 11), factors.T, "o", color=colour, alpha=0.3, markersize=4)
    ax.set(title=name, xlabel="Group", yscale="log", xticks=range(1, 11))
axes[0].set_ylabel("Penalty factor")
plt.show()  # Penalty factors by group, one dot a run. Both methods favour group 1, then group 2.

# %% [markdown]
# ## How the settings are scored
#
# Each run has 100 rows, and each method chooses λ by ten-fold cross-validation. The columns of X
# are independent with variance 1, so a model's mean squared distance from the true mean of new rows
# is its squared error in the coefficients and the intercept. SNR is the variance of the signal over
# that of the noise.
#
# A table gives each method's mean test error over the lasso's, with the standard error of that
# ratio: below 1 is a gain. Then come the true and false positive rates, averaged over its rows.


# %%
def fit(sim, name, l1_ratio):
    """Return a method's intercept and coefficients."""
    if name == "group lasso":
        return group_lasso(sim)
    model = fwelnet(sim.y, sim.X, sim.Z)
    return model.fit(1.0 if name == "lasso" else l1_ratio, **METHODS[name]).params.to_numpy()


def experiment(simulate, names=tuple(METHODS), l1_ratio=1.0, **design):
    """Return the test error and the selection rates of each method, SNR and run."""
    rows = []
    for snr in SNRS:
        for run in range(RUNS):
            sim = simulate(run, snr, **design)
            for name in names:
                params = fit(sim, name, l1_ratio)
                chosen, real = params[1:] != 0, sim.beta != 0
                error = np.sum((params - np.r_[0, sim.beta]) ** 2)
                rows.append((snr, run, name, error, chosen[real].mean(), chosen[~real].mean()))
    return pd.DataFrame(rows, columns=["SNR", "run", "method", "error", "TPR", "FPR"])


def report(runs, by=("SNR",)):
    """Print and return the ratios of test error to the lasso's."""
    by, names = list(by), runs["method"].unique()
    errors = runs.pivot(index=[*by, "run"], columns="method", values="error")[names]
    means = errors.groupby(by).mean()
    ratios = means.div(means["lasso"], axis=0)
    # The delta method for a ratio of paired means.
    by_run = ratios.reindex(errors.index.droplevel("run")).to_numpy()
    residuals = errors - by_run * errors[["lasso"]].to_numpy()
    se = residuals.groupby(by).sem().div(means["lasso"], axis=0)
    table = ratios.map("{:.2f}".format) + se.map(" ± {:.2f}".format)
    print(table.drop(columns="lasso").rename_axis(columns=None), end="\n\n")
    rates = runs.groupby("method")[["TPR", "FPR"]].mean().T[names]
    print(rates.round(2).rename_axis(columns=None))
    return ratios


# %% [markdown]
# ## Setting 1: Z is a noisy copy of |β|
#
# Ten of 50 features matter. SNR_Z says how clean the copy is.
#
# **Published:** the method beats the lasso, by more as SNR_Z grows.

# %%
setting1 = pd.concat(
    experiment(datasets.simulate_setting1, snr_z=snr_z).assign(SNR_Z=snr_z)
    for snr_z in (0.5, 2, 10)
)
ratios = report(setting1, by=["SNR_Z", "SNR"])
for name in ("paper", "default"):
    by_quality = ratios[name].groupby("SNR_Z").mean()
    assert by_quality[10] < by_quality[0.5] and by_quality[10] < 0.8
    assert QUICK or (by_quality.is_monotonic_decreasing and (ratios[name] < 1).all())
lead = (ratios["paper"] - ratios["default"]).groupby("SNR_Z").mean()
assert QUICK or lead[0.5] < 0 < lead[10]

# %% [markdown]
# **Here:** it holds, for both methods. The default gains more than the paper's algorithm from a
# clean Z, and less from a noisy one, of which it is more wary.
#
# ## Setting 2: Z marks groups
#
# There are fifteen groups of ten features, and coefficients of ±3 in one group or in four. The
# natural rival is the group lasso. By [the theorem](group_lasso.md), `fit_joint` computes it, so
# we cross-validate that. With four groups, as in the paper, cross-validation also chooses
# `l1_ratio` for the two feature-weighted fits.
#
# **Published:** with one group, the method beats the lasso, and at higher SNR the group lasso too.
# With four, the group lasso is best.


# %%
def group_lasso(sim):
    """Return the group lasso's intercept and coefficients, with λ chosen over ten folds."""
    lambdas, fold = np.geomspace(60, 0.6, 12), np.arange(len(sim.y)) % 10
    errors = np.zeros(lambdas.size)
    for k in range(10):
        training = fwelnet(sim.y, sim.X, sim.Z, weights=1.0 * (fold != k))
        path = theory.fit_joint(training, lambdas, tol=1e-3)
        predictions = sim.X[fold == k] @ path.coefs.to_numpy() + path.intercepts
        errors += ((sim.y[fold == k, None] - predictions) ** 2).sum(axis=0)
    best = theory.fit_joint(fwelnet(sim.y, sim.X, sim.Z), [lambdas[errors.argmin()]])
    return np.r_[best.intercepts, best.coefs.iloc[:, 0]]


rivals = [*METHODS, "group lasso"]
one_group = experiment(datasets.simulate_setting2, rivals)
ratios = report(one_group)
assert (ratios[["paper", "default"]] < 0.6).all(axis=None)
best_snr = ratios.iloc[-1]
assert QUICK or max(best_snr["paper"], best_snr["default"]) < best_snr["group lasso"]

# %% [markdown]
# **Here, with one group:** it holds. Both methods beat the lasso throughout, and pass the group
# lasso as the SNR grows. Now four groups.

# %%
four_groups = experiment(datasets.simulate_setting2, rivals, l1_ratio=[0.1, 0.5, 1], groups=4)
ratios = report(four_groups)
assert QUICK or ratios.mean().idxmin() == "group lasso"
assert ratios["paper"].mean() < 1 and ratios["default"].mean() < 1

# %% [markdown]
# **Here, with four groups:** it holds. Both methods beat the lasso, and the group lasso is best
# on average. Forty coefficients of one size, in whole groups, are just what it assumes.
#
# ## Setting 3: Z is noise
#
# Ten of 100 features matter, and the ten columns of Z say nothing about which.
#
# **Published:** the method is a little worse than the lasso.

# %%
setting3 = experiment(datasets.simulate_setting3)
ratios = report(setting3)
assert abs(ratios["default"].mean() - 1) < (0.1 if QUICK else 0.03)
assert QUICK or 1.03 < ratios["paper"].mean() < 1.25

# %% [markdown]
# **Here:** it holds for the paper's algorithm, which follows Z whether or not there is a reason to.
# The default asks for evidence first, and stays level with the lasso.
#
# ## Every run at a glance
#
# Each box holds one method's runs at every SNR, each divided by the lasso's error on the same data.
# Setting 1 is at SNR_Z = 2.

# %%
settings = {
    "1: a noisy |β|": setting1[setting1["SNR_Z"] == 2],
    "2: one group": one_group,
    "2: four groups": four_groups,
    "3: noise": setting3,
}
fig, axes = plt.subplots(1, 4, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, (title, runs) in zip(axes, settings.items(), strict=True):
    errors = runs.pivot(index=["SNR", "run"], columns="method", values="error")
    names = [name for name in rivals[1:] if name in errors]
    for k, name in enumerate(names):
        style = {"medianprops": {"color": f"C{k}", "linewidth": 2.5}, "sym": "."}
        ax.boxplot(errors[name] / errors["lasso"], positions=[k], widths=0.6, **style)
    ax.axhline(1, color="grey", linestyle=":")
    ax.set_xticks(range(len(names)), [name.replace(" ", "\n") for name in names])
    ax.set(title=f"Setting {title}", yscale="log")
ticks = [0.05, 0.1, 0.2, 0.5, 1, 2]
axes[0].set(ylabel="Test error ÷ the lasso's", yticks=ticks, yticklabels=ticks)
axes[0].minorticks_off()
plt.show()  # Box plots of the ratio of test errors, by setting and method.
