"""Which features can I claim?

Which mutations of HIV change its resistance to tenofovir? Here the answer is partly known: the
Stanford database lists the positions at which drugs of this class select mutations. That list comes
from patients' treatment, and no fit below sees it. Z holds each mutation's effect on resistance to
another drug, in other isolates.
"""

# %%
import textwrap

import matplotlib.pyplot as plt
import pandas as pd

from fwstats import datasets, discover

task = datasets.load_task("hiv_tdf_from_azt")
print(textwrap.fill(f"{task.description} Source: {task.credit}", 88))
model = task.model()
res = model.fit()

# %% [markdown]
# ## Intervals and p-values

# %%
debiased = res.debias()
print(debiased.summary(max_rows=8))
debiased.plot(max_rows=15)
plt.show()  # The estimates and intervals of the 15 clearest mutations.
assert debiased.conf_int().loc["P65.R"].min() > 0 > debiased.conf_int().loc["P184.V"].max()

# %% [markdown]
# The mutation to R at position 65 raises resistance, and that to V at 184 lowers it.
#
# ## A list with a false discovery rate
#
# Knockoffs are random, so another seed gives another list. Combining 25 draws gives a shorter list
# that hardly depends on the seed.

# %%
once, steady = discover(model, fdr=0.1), discover(model, fdr=0.1, draws=25)
print(steady.summary(max_rows=8))

# %% [markdown]
# ## How many were known?

# %%
known = {31, 40, 41, 44, 64, 65, 67, 68, 69, 70, 73, 74, 75, 77, 105, 109, 115, 116, 117, 151}
known |= {157, 184, 203, 208, 210, 212, 215, 218, 219, 223, 228, 304, 547}
lists = {
    "all mutations": task.X.columns,
    "selected by fit()": res.selected,
    "debias, FDR 0.1": debiased.to_frame().query("pvalue_adjusted <= 0.1").index,
    "discover, one draw": once.selected,
    "discover, 25 draws": steady.selected,
}
rows = {}
for name, listed in lists.items():
    at_known = pd.Series([int(mutation[1:].split(".")[0]) in known for mutation in listed])
    rows[name] = {"listed": at_known.size, "share at known positions": at_known.mean()}
table = pd.DataFrame(rows).T.astype({"listed": int})
print(table.round(2))
shares = table["share at known positions"]
assert shares.iloc[2:].min() > 2 * shares["all mutations"]
assert shares["discover, 25 draws"] > shares["selected by fit()"]

# %% [markdown]
# The claims fall at known positions far more often than mutations at large do, and those of the
# steady list more often than the features that `fit()` selects. The rest are not all false: the
# known list is of mutations that treatment selects, and one that makes the virus more sensitive
# need not be on it. [Claims](../claims.md) has the error rates where the whole truth is known.
