"""What goes into a paper on a prediction model?

Do gut microbes detect colorectal cancer better than the clinical picture alone? We go from a CSV
file with blanks to a paper's tables and figures: internal validation, a comparison with the
clinical model, external validation, and a paragraph of methods.
"""

# %%
import io
import sys
import textwrap

import matplotlib.pyplot as plt
import pandas as pd

from fwstats import compare, datasets, fwelnet, validate

REPEATS = 1 if "--quick" in sys.argv else 3

study = datasets.load_colorectal()
print(textwrap.fill(f"{study.description} Source: {study.credit}", 88))
file = io.StringIO(study.samples.to_csv(index=False))  # It stands for your own file.

people = pd.read_csv(file)
data = people.query("study == 'Zeller'").drop(columns="study")
print(data.isna().sum().loc[lambda blanks: blanks > 0])

# %% [markdown]
# ## The model
#
# The clinical covariates are unpenalised, so the microbes must add to them. Z holds each species'
# effect in two other studies. Blanks are filled in from the training rows, afresh in every fold.

# %%
model = fwelnet.from_formula(
    "cancer ~ .",
    data,
    Z=study.Z.fillna({"prior_p": 1.0}),
    effects="prior_effect",
    family="binomial",
    unpenalized=["age", "sex", "bmi", "fobt"],
    missing="impute",
)
res = model.fit()
print(res.summary(max_rows=8))
assert res.nobs == len(data)

# %% [markdown]
# ## Internal validation
#
# The summary's score chose the model, so it is not the one to report. `validate` repeats every step
# inside outer folds.

# %%
nested = validate(model, repeats=REPEATS)
print(nested.summary())
print(nested.at_threshold(0.5).round(2))
assert nested.metrics.loc["auc", "estimate"] > 0.8

fig, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
nested.plot_roc(axes[0])
nested.plot_calibration(axes[1])
nested.plot_decision_curve(axes[2])
plt.show()  # The ROC, calibration and decision curves of the held-out predictions.

# %% [markdown]
# ## Do the microbes add to the clinical model?

# %%
added = compare(model, baseline="unpenalized", repeats=REPEATS)
print(textwrap.fill(added.reading, 88))
assert added.difference < 0

# %% [markdown]
# ## External validation
#
# Another study had no faecal occult blood test, and the warning says how much of the model that
# costs.

# %%
external = res.evaluate(people.query("study == 'Vogtmann'"))
table = pd.concat({"internal": nested.metrics, "external": external.metrics}, axis=1)
print(table.round(2))
assert external.metrics.loc["auc", "upper"] < nested.metrics.loc["auc", "estimate"]

# %% [markdown]
# **The model does not travel.** In that cohort it ranks people little better than chance, and its
# risks are too extreme. A paper must say so: no internal validation could have shown it.
#
# ## The methods section
#
# Each paragraph is written from what was really done. Every summary also comes as LaTeX, HTML and
# CSV, and `res.save(path)` keeps the model for others to validate.

# %%
for text in (res.methods_text(), nested.methods_text()):
    for paragraph in text.split("\n\n"):
        print(textwrap.fill(paragraph, 88), end="\n\n")
