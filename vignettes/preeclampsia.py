"""Does late pregnancy help to predict preeclampsia early?

Preeclampsia is easier to see in the blood late in pregnancy, when a warning is of little use. Tay
et al. used a model of late samples as side information for a model of early ones. Their best
cross-validated AUC rose from 0.80 for the lasso to 0.86 after two iterations, and they note that
the result depends on how the patients are split.

**The cohort here is not theirs.** They used that of Erez et al. (2017). We apply their design to
a smaller public one, so this is a test of the idea, and not a replication.
"""

# %%
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from fwstats import datasets

QUICK = "--quick" in sys.argv
SPLITS = 3 if QUICK else 50

study = datasets.load_preeclampsia(seed=0)
women = study.samples.groupby("individual")["PE"].first()
print(f"{len(study.samples)} samples from {len(women)} women, {women.sum()} with preeclampsia.")
print(study.credit)

# %% [markdown]
# ## The design
#
# The women are split in two at random. An elastic net on the late samples of one half gives each of
# 1,305 log proteins an absolute coefficient, and that is Z. The model is fitted to the early
# samples of the other half, with all of a woman's samples in one fold. `load_preeclampsia` does
# the first part, and its `seed` picks the split.

# %%
print(study.Z["late_effect"].nlargest(5).round(2).to_string())
print(f"\n{(study.Z['late_effect'] > 0).sum()} proteins have a late effect.")
print(f"The model sees {len(study.data)} early samples from {study.groups.nunique()} women.")

# %% [markdown]
# ## Many splits
#
# One split of so few women says little, so we take many. For each we record the paper's measure,
# the best AUC on the cross-validation curve. A best value is optimistic, since the same folds chose
# it. So we also predict the early samples of the *other* half. The lasso has never seen those
# women, while Z has seen their late samples, so if anything that comparison flatters Z.
#
# The paper's algorithm gets two iterations. It depends on the units of Z, so we also give it Z
# scaled to variance 1.

# %%
early = study.samples[study.samples["ga"] <= 18]
rows = []
for seed in range(SPLITS):
    split = datasets.load_preeclampsia(seed=seed)
    others = early.drop(split.data.index)
    assert not set(others["individual"]) & set(split.groups)
    model, scaled = split.model(), split.model(Z=split.Z / split.Z.std())
    folds = {"groups": split.groups, "metric": "auc"}
    fits = {
        "lasso": model.fit(n_iter=0, **folds),
        "paper": model.fit(method="paper", n_iter=2, **folds),
        "paper, Z scaled": scaled.fit(method="paper", n_iter=2, **folds),
        "default": model.fit(**folds),
    }
    for name, res in fits.items():
        held_out = roc_auc_score(others["PE"], res.predict(others))
        rows.append((seed, name, res.cv.mean.max(), held_out, res.penalty_factors.min()))

scores = ["best CV AUC", "other half's AUC"]
runs = pd.DataFrame(rows, columns=["split", "method", *scores, "least penalty"])
means = runs.drop(columns="split").groupby("method", sort=False).mean()
print(f"Means over {SPLITS} splits:", means.round(3).rename_axis(None), sep="\n")

# %%
fig, axes = plt.subplots(1, 2, figsize=(9, 4.4), sharex=True, sharey=True, layout="constrained")
for ax, score in zip(axes, scores, strict=True):
    auc = runs.pivot(index="split", columns="method", values=score)
    print(f"{score}: the lasso's runs from {auc['lasso'].min():.2f} to {auc['lasso'].max():.2f}")
    for name, marker in zip(means.index[1:], "o^x", strict=True):
        gain = auc[name] - auc["lasso"]
        print(
            f"    {name:16} gains {gain.mean():+.3f} on average; by over 0.02, it is better in "
            f"{(gain > 0.02).sum()} splits and worse in {(gain < -0.02).sum()}"
        )
        ax.plot(auc["lasso"], auc[name], marker, fillstyle="none", label=name)
    ax.axline((0.8, 0.8), slope=1, color="grey", linestyle=":")
    ax.set(title=score[0].upper() + score[1:], xlabel="Lasso")
axes[0].set_ylabel("With Z")
axes[0].legend()
plt.show()  # Each split's AUC with Z against the lasso's. Points above the diagonal are gains.

# %% [markdown]
# ## What comes out

# %%
gains = means[scores] - means.loc["lasso", scores]
least = runs.groupby("method")["least penalty"].min()
assert least["paper"] > 0.99 and least["paper, Z scaled"] < 0.9
assert QUICK or (gains.max(axis=None) < 0.03 and (gains.loc["default"] > 0).all())
assert np.ptp(runs.query("method == 'lasso'")["best CV AUC"]) > 0.2

# %% [markdown]
# - **The published gain of 0.06 does not appear in this cohort.** The default is a little ahead of
#   the lasso on average, but no method gains half of that, by either measure.
# - **The split matters far more than the method.** One split, chosen after the fact, could support
#   almost any conclusion.
# - **On Z as it is, the paper's algorithm is the lasso.** These values of Z are small numbers, so
#   its steps in θ never lower a penalty by as much as 1%. Scaling Z makes it move.
#
# This does not refute the published result. Here Z comes from 16 women and the model from 17, which
# is very few to find a handful of proteins among 1,305. The splits all reuse the same 33 women, so
# more of them would not make the answer more certain; only more women would.
