"""How do I get the most accurate model?

`fit()` gives one sparse model. When only the predictions matter, `method="blend"` does better. We
predict whether an HIV isolate resists nevirapine from its mutations, with 150 isolates to learn
from. Z holds what was known beforehand about each mutation.
"""

# %%
import sys
import textwrap

import matplotlib.pyplot as plt
import pandas as pd

from fwstats import datasets

QUICK = "--quick" in sys.argv

task = datasets.load_task("hiv_nvp_resistant")
print(textwrap.fill(f"{task.description} Source: {task.credit}", 88))
train, test = task.split(0)
res = task.model(train).fit(method="blend")
print(res.summary(max_rows=6))

# %% [markdown]
# The first table shows what the blend is made of, and the second what it learnt from Z. A mutation
# at a position that treatment is known to select has a far larger prior variance, so it is shrunk
# less.

# %%
assert res.members["weight"].filter(like="Z-").sum() > 0.5
res.plot_side_information()
plt.show()  # The prior variance of a coefficient, against each column of Z.

# %% [markdown]
# ## Is it better?
#
# Each fit below is scored on isolates that it has not seen, over several draws of the training
# rows. The loss is half the mean deviance.

# %%
fits = {
    "lasso": ({"Z": None}, {}),
    "fit()": ({}, {}),
    "blend without Z": ({"Z": None}, {"method": "blend"}),
    "blend": ({}, {"method": "blend"}),
    "blend of 10 features": ({}, {"method": "blend", "max_features": 10}),
}
runs = []
for seed in range(2 if QUICK else 10):
    train, test = task.split(seed)
    for name, (keywords, options) in fits.items():
        one = task.model(train, **keywords).fit(**options)
        loss = task.loss(one.predict(task.X.iloc[test], which="linear"), test)
        runs.append({"fit": name, "loss": loss, "features": len(one.selected)})
means = pd.DataFrame(runs).groupby("fit", sort=False).mean()
print(means.round({"loss": 3, "features": 0}))
assert means.loc["blend", "loss"] < means.loc[["lasso", "blend without Z"], "loss"].min()
assert means.loc["blend of 10 features", "loss"] < means.loc["lasso", "loss"]

# %% [markdown]
# The gain comes from Z: without it, the blend is not as good. Ten mutations that were chosen to
# reproduce the blend do as well as the whole lasso, which suits a small assay.
#
# These data were seen while the blend was designed. [Quality](../quality.md) has eleven more tasks,
# and on some Z gains nothing. On your own data, measure the gain with
# `compare(model, method="blend")`.
