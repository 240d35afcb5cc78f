"""Did my side information help?

That is three questions. Does Z say anything about which features matter? Does it improve
prediction? And would another sample have given the same model? Each has its own tool, and the
answers need not agree. We ask them of DNA methylation in cervical tissue.
"""

# %%
import sys
import textwrap

import matplotlib.pyplot as plt
import numpy as np

from fwstats import compare, datasets

QUICK = "--quick" in sys.argv

study = datasets.load_verlaat()
print(textwrap.fill(f"{study.description} Source: {study.credit}", 88))

# %%
model = study.model()
res = model.fit(l1_ratio=0.5)
print(res.summary(max_rows=8))

# %% [markdown]
# The summary sets the cross-validated score beside the plain elastic net's. Do not report that gap
# as the gain: each number is the best of many on the same folds.
#
# ## Does Z say which features matter?
#
# The test of Z fits the elastic net without Z, and asks whether the features that it favours have
# unusual values in a column of Z. It needs no refit, so it is the cheapest of the three.

# %%
test = res.test_side_information()
print(test.round(3))
assert test["pvalue"].idxmin() == "farkas_p" and test.loc["farkas_p", "statistic"] < 0
assert test.loc["farkas_p", "pvalue"] < 0.05 < test.loc["farkas_p", "pvalue_adjusted"]

# %% [markdown]
# **Perhaps.** Probes with a small p-value in the earlier study matter more here, as one would hope.
# That is significant at 5% by itself, and not once we allow for the eight columns.
#
# ## Does Z improve prediction?
#
# `compare` repeats the whole fit, with and without Z, inside outer folds, and scores both on rows
# that neither has seen. As a control we do the same with the rows of Z shuffled, which keeps its
# distribution and destroys its meaning.

# %%
options = {"l1_ratio": 0.5, "repeats": 1 if QUICK else 5, "inner_cv": 3 if QUICK else 10}
shuffled = study.Z.set_axis(np.random.default_rng(0).permutation(study.Z.index))
real, control = compare(model, **options), compare(study.model(Z=shuffled), **options)
for name, result in {"Real": real, "Shuffled": control}.items():
    print(textwrap.fill(f"{name} {result.reading} The ratio is {result.ratio:.2f}.", 88))
assert real.conf_int()[0] < 0 < real.conf_int()[1]
assert QUICK or (real.ratio < 1 and abs(control.ratio - 1) < 0.02)

real.plot()
plt.show()  # The change in held-out deviance from using Z, by outer fold and on average.

# %% [markdown]
# **Probably a little, but 44 samples cannot show it.** The deviance is lower with the real Z, and
# the shuffled one does no harm. Yet the interval includes zero. More repeats would not narrow it
# much, as they reuse the same samples, and the standard error allows for that.
#
# ## Would another sample give the same model?
#
# `stability` refits to random halves of the rows, and learns θ again in each.

# %%
stable = res.stability(10 if QUICK else 100)
print(stable.theta[["estimate", "q05", "q95", "positive", "negative"]].round(2))
frequency = stable.frequency[res.selected]
print(f"\nOf {frequency.size} selected probes, {(frequency > 0.5).sum()} return in most halves.")
assert (frequency > 0.5).mean() < 0.25
signs = stable.theta.loc["farkas_p"]
assert QUICK or (signs["positive"] < 0.1 and 0.3 < signs["negative"] < 0.8)

stable.plot(max_rows=12)
plt.show()  # The selection frequencies of the most stable probes.

# %% [markdown]
# **No.** Most of the selected probes are absent from most halves, so the list of probes is not a
# finding. θ holds up better. Many halves are too small to give any reason to use Z, and leave θ at
# zero, but those that do use it agree on the sign for the earlier p-value.
#
# ## What to report
#
# All three answers, with the interval from `compare` as the measure of gain. Here the earlier
# study points in the right direction, its benefit to prediction is small and uncertain, and no
# single probe is established. The last two results have a `summary()`, as the model does.
# [Inference](../inference.md) gives the methods, and how well they are calibrated.
