"""How do I get from a CSV file to a reported model?

You need two tables. The data have one row a sample. The side information, Z, has one row a
*feature*, and says what you knew about it before you saw the response. We fit a model to such a
pair, read it, export it for a manuscript, and then build Z in two other ways.
"""

# %% [markdown]
# ## Two files
#
# So that the page needs no download, we make the files from the Wisconsin breast-cancer table that
# ships with scikit-learn. Of its 569 tumours, 120 are our study. Others play an earlier study and
# new patients.

# %%
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import fwstats
from fwstats import fwelnet

cancer = fwstats.datasets.load_breast_cancer()
tumours = cancer.data.sample(frac=1, random_state=0)
earlier, new = tumours[120:320], tumours[320:]

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
tumours[:120].to_csv(folder / "tumours.csv", index=False)
cancer.Z.to_csv(folder / "features.csv", index_label="feature")

# %% [markdown]
# Your own work starts here. Each of the 30 predictors is one of ten measurements of cell nuclei, in
# one of three forms, and the second file says which. Read it with the features' names as its index.
# Rows are matched by name, so their order does not matter, and text becomes indicators.

# %%
data = pd.read_csv(folder / "tumours.csv")
z = pd.read_csv(folder / "features.csv", index_col="feature")
print(data.iloc[:3, :5], z.iloc[::8], sep="\n\n")

# %% [markdown]
# ## Fit and read
#
# The dot stands for every other column. `fit` learns θ, which says how far each column of Z should
# move the penalties, and chooses the overall penalty λ by cross-validation. These predictors are
# highly correlated, so we mix the lasso with ridge. They also nearly separate the two classes, so
# we take the largest penalty that scores within one standard error of the best.

# %%
model = fwelnet.from_formula("malignant ~ .", data, Z=z, family="binomial")
options = {"l1_ratio": 0.5, "rule": "1se"}
res = model.fit(**options)
print(res.summary())
assert res.converged

# %% [markdown]
# The top block gives the cross-validated score beside the plain elastic net's. The middle block is
# θ, read as a factor on the penalty: below 1, such features enter more easily. The last block has
# the coefficients. They have no p-values, because the usual ones are not valid after selection.
# [Did my side information help?](did_it_help.md) shows what to report in their place.

# %%
fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
res.plot_cv(ax=left)
res.plot_coefficients(ax=right)
plt.show()  # The cross-validation curve, and the selected coefficients.

# %% [markdown]
# ## Predict, report and keep
#
# New rows are matched by column name. The summary also comes as LaTeX, HTML and CSV, and a saved
# model holds none of the training rows.

# %%
correct = res.predict(new, which="class") == new["malignant"]
print(f"{correct.sum()} of {len(new)} new tumours are classified correctly.")
assert correct.mean() > 0.9

(folder / "table.tex").write_text(res.summary().as_latex())
res.to_frame().to_csv(folder / "coefficients.csv")
res.save(folder / "model.fwstats")
assert fwstats.load(folder / "model.fwstats").predict(new).equals(res.predict(new))
scratch.cleanup()

# %% [markdown]
# ## Z from pathways
#
# Pass a dict from each set's name to its members. Sets may overlap, and a feature may be in none.
# A gene-set file in the GMT format has one set a line: a name, a description, then the members,
# with tabs between them. Ours is three lines long.

# %%
gmt = [
    "size\thow large\tmean radius\tworst radius\tmean area\tworst area\tworst perimeter",
    "outline\thow dented\tmean concavity\tworst concave points\tworst perimeter",
    "surface\thow even\tmean texture\ttexture error\tmean smoothness\tsmoothness error",
]
pathways = {name: members for name, _, *members in (line.split("\t") for line in gmt)}
by_pathway = fwelnet.from_formula("malignant ~ .", data, Z=pathways, family="binomial")
print(by_pathway.Z.loc[["mean radius", "worst perimeter", "mean symmetry"]])
assert by_pathway.Z.loc["worst perimeter"].tolist() == [1, 1, 0]

# %% [markdown]
# `model.Z` always shows how your side information was understood.
#
# ## Z from an earlier study
#
# Use a measure of each feature's *strength*, such as |t|, or its rank if a few values are extreme.
# The penalty ignores signs, so a signed effect would put strong protective features at the wrong
# end. The study must not include your own samples: a Z computed from your response leaks it into
# every fold.

# %%
sick, well = (earlier[earlier["malignant"] == k].drop(columns="malignant") for k in (1, 0))
strength = pd.DataFrame(
    {"earlier |t|": np.abs(stats.ttest_ind(sick, well).statistic)}, sick.columns
)
informed = fwelnet.from_formula("malignant ~ .", data, Z=strength, family="binomial").fit(**options)
print(informed.to_frame("theta").round(3).T)
assert informed.theta["earlier |t|"] > 0

# %% [markdown]
# θ is positive: features that were strong in the earlier study are penalised less. Whether that
# predicts better is another matter.

# %%
fits = {"no Z": model.fit(n_iter=0, **options), "kind of feature": res, "earlier study": informed}
deviances = []
for name, fit in fits.items():
    risk = fit.predict(new)
    deviance = -2 * np.log(risk.where(new["malignant"] == 1, 1 - risk)).mean()
    print(f"{name:16} {len(fit.selected)} features, deviance {deviance:.3f} on the new tumours")
    deviances.append(deviance)
assert max(deviances) < 1.25 * min(deviances)

# %% [markdown]
# The three are close. With four rows for each feature and a strong signal, there is little for Z to
# add. [The simulations](simulations.md) have more features and a weaker signal, and larger gains.
