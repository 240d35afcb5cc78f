"""Tell malignant breast tumours from benign ones, using what is known about the predictors.

Run it with ``make demo``. The data ship with scikit-learn, so nothing is downloaded.
"""

from textwrap import fill

from fwstats import fwelnet
from fwstats.datasets import load_breast_cancer

cancer = load_breast_cancer()
print(fill(f"{cancer.description} Source: {cancer.credit}", width=80))
print("\nFive of the 30 rows of Z:", cancer.Z.iloc[::7], sep="\n")

held_out = cancer.data.sample(frac=0.2, random_state=0)
training = cancer.data.drop(held_out.index)

print("\nFitting. The first run also compiles the solver, which takes some seconds.\n", flush=True)
results = fwelnet.from_formula("malignant ~ .", training, Z=cancer.Z, family="binomial").fit()
print(results.summary())

correct = results.predict(held_out, which="class") == held_out["malignant"]
print(f"\n{correct.sum()} of {len(correct)} held-out tumours are classified correctly.")
