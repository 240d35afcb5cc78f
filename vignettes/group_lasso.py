"""Why is this a group lasso?

The feature-weighted elastic net never mentions a norm of a group. Yet if Z marks groups, the
penalty is pure ridge, and θ is optimised along with β, whole groups drop out and the result is
exactly the group lasso. This is Theorem 1 of Tay et al. We derive it, then check it with two
solvers that share no numerical code.
"""

# %% [markdown]
# ## The derivation
#
# Let the p features fall into disjoint groups of sizes p_k, and let Z hold the groups' indicators.
# Every feature of group k then has the score θ_k. Write f_k = f(θ_k) for its image under the link
# (by default exp), and Pen_k for the group's sum of α |β_j| + (1 − α) β_j² / 2. The objective is
#
# ```text
# J(β, θ) = L(β) + (λ / p) · (Σ_k p_k f_k) · (Σ_k Pen_k / f_k)
# ```
#
# Hold β fixed. By the Cauchy–Schwarz inequality the product of the two sums is at least
# (Σ_k √(p_k Pen_k))², with equality when f_k is proportional to √(Pen_k / p_k). A group with no
# coefficients gets f_k = 0, which is θ_k = −∞. So θ can be eliminated, and the link with it:
#
# ```text
# min over θ of J = L(β) + (λ / p) · (Σ_k √(p_k Pen_k))²
# ```
#
# At α = 0, Pen_k is ‖β_k‖² / 2. With R(β) = Σ_k √p_k ‖β_k‖, the group lasso's penalty, what is left
# is the convex L + λ R² / (2p). Its optimality condition at a minimiser b is
#
# ```text
# 0 ∈ ∇L(b) + λ′ ∂R(b),   where λ′ = λ R(b) / p
# ```
#
# That is also the condition for b to minimise L + λ′ R. The two problems have the same path of
# solutions, and differ only in how they number its points.
#
# ## The two paths
#
# Take six groups of unequal size, three of which matter, and correlated columns.

# %%
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from fwstats import fwelnet, theory

rng = np.random.default_rng(0)
sizes = np.array([2, 3, 5, 4, 8, 6])
group = np.repeat(np.arange(6), sizes)
Z = np.eye(6)[group]
X = rng.normal(size=(100, group.size)) + 0.5 * rng.normal(size=(100, 1))
X = (X - X.mean(axis=0)) / X.std(axis=0)
signal = X @ (rng.normal(size=group.size) * (group < 3))
model = fwelnet(signal + 1.5 * rng.normal(size=100), X, Z)

# %% [markdown]
# `fit_joint` minimises J. It gets each β from the package's elastic-net solver, which knows nothing
# of groups. `group_lasso` hands the textbook problem to CVXPY, at each λ′.

# %%
lambdas = np.geomspace(100, 0.02, 10 if "--quick" in sys.argv else 40)
joint = theory.fit_joint(model, lambdas, l1_ratio=0)
lasso = theory.group_lasso(model, joint.group_lasso_lambdas)

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 4), width_ratios=[3, 2], layout="constrained")
for k in range(6):
    left.plot(lasso.lambdas, joint.coefs[group == k].T, color=f"C{k}", linewidth=1.2)
    right.plot(lasso.lambdas, 1 / joint.penalty_factors[group == k].iloc[0], label=f"Group {k + 1}")
left.plot(lasso.lambdas, lasso.coefs.T, "k.", markersize=2.5)
left.set(ylabel="Coefficient", title="Lines: fit_joint. Dots: CVXPY's group lasso")
right.set(ylabel="1 / penalty factor", title="What θ does to each group")
right.legend()
for ax in (left, right):
    ax.set(xscale="log", xlabel="λ′")
    ax.invert_xaxis()
plt.show()  # The dots lie on the lines. Each group enters when its 1 / w leaves zero.

# %% [markdown]
# A ridge penalty never sets a coefficient to zero. The zeros here come from θ, which gives a group
# an infinite penalty. They are exact, and they are where the group lasso has its own.

# %%
in_model = Z.T @ (joint.coefs != 0).to_numpy() > 0
print("Groups in the model at each λ:", " ".join(map(str, in_model.sum(axis=0))), sep="\n")
assert np.array_equal(in_model, Z.T @ lasso.coefs.abs().to_numpy() > 1e-7)
assert in_model[:, 0].sum() < 3 and in_model[:, -1].all()

# %% [markdown]
# ## Can the check fail?
#
# The theorem holds for any convex loss and any link that reaches down to zero, so try a binary
# response and a second link. Then break it on purpose, with a λ′ that is 5% too large, and with a
# group lasso that lacks the factor √p_k. The table gives the largest difference in any coefficient
# at any λ.


# %%
def gap(ours, theirs):
    return np.abs(ours.coefs.to_numpy() - theirs.coefs.to_numpy()).max()


binary = fwelnet(rng.random(100) < 1 / (1 + np.exp(-signal)), X, Z, family="binomial")
gaps = {}
for one in (model, binary):
    ours = theory.fit_joint(one, lambdas)
    mapped = ours.group_lasso_lambdas
    theirs = theory.group_lasso(one, mapped)
    gaps[one.family] = {
        "link exp": gap(ours, theirs),
        "link softplus": gap(theory.fit_joint(one, lambdas, link="softplus"), theirs),
        "squared penalty, same λ": gap(ours, theory.squared_group_penalty(one, lambdas)),
        "wrong: 1.05 λ′": gap(ours, theory.group_lasso(one, 1.05 * mapped)),
        "wrong: no √p_k": gap(ours, theory.group_lasso(one, mapped, group_weights=lambda p: 1)),
    }
gaps = pd.DataFrame(gaps)
print(gaps.to_string(float_format="{:.0e}".format))
assert gaps.iloc[:3].max(axis=None) < 1e-5
assert gaps.iloc[3:].min(axis=None) > 1e-2

# %% [markdown]
# ## Beyond CVXPY's reach
#
# The package has a group lasso of its own, in `blocks=`, which takes 20,000 features in 2,000
# groups. From its solution the theorem gives the best θ and the matching λ. A weighted ridge
# at that θ, by the elastic net's separate solver, must then have the same coefficients.

# %%
n, p = 500, 2_000 if "--quick" in sys.argv else 20_000
wide = rng.normal(size=(n, p))
wide = pd.DataFrame((wide - wide.mean(axis=0)) / wide.std(axis=0)).add_prefix("x")
y = wide.iloc[:, :50] @ rng.normal(size=50) + 3 * rng.normal(size=n)
sets = {f"group{k}": list(wide.columns[10 * k : 10 * k + 10]) for k in range(p // 10)}

by_blocks = fwelnet(y, wide, blocks=sets).fit_path(lambdas=[0.3], tol=1e-9)
lengths = np.linalg.norm(by_blocks.coefs.to_numpy().reshape(-1, 10), axis=1)
theta = np.log(np.maximum(lengths, 1e-12))  # A group that is out has θ = −∞.
matching = 0.3 * p / (np.sqrt(10) * lengths.sum())
by_theta = fwelnet(y, wide, sets).fit_path(l1_ratio=0, theta=theta, lambdas=[matching], tol=1e-9)
print(f"{np.count_nonzero(lengths)} groups are in the model.")
print(f"Largest difference in a coefficient: {gap(by_theta, by_blocks):.0e}")
assert gap(by_theta, by_blocks) < 1e-5 and lengths[:5].all()

# %% [markdown]
# ## With a lasso term
#
# At α = 1 a group costs √(p_k ‖β_k‖₁). That selects groups and also features within them, but it is
# not convex, so there is no reference to compare with. We can still check that the objective equals
# the closed form above, and that the solution is stationary: θ is the best for this β, as that
# equality shows, and β is the best for this θ, as CVXPY confirms.

# %%
lam = 0.3
sparse = theory.fit_joint(model, [lam], l1_ratio=1)
beta, factors = sparse.coefs[lam], sparse.penalty_factors[lam]
refit = theory.elastic_net(model, [lam], l1_ratio=1, penalty_factors=factors)
pen = Z.T @ beta.abs()
loss = refit.objective[0] - lam * (factors * beta.abs())[beta != 0].sum()
closed_form = loss + lam / group.size * np.sqrt(sizes * pen).sum() ** 2

print(f"Objective {sparse.objective[0]:.7f}, closed form {closed_form:.7f}")
kept = (Z.T @ (beta != 0)).astype(int)
print("Selected by group:", ", ".join(f"{a} of {b}" for a, b in zip(kept, sizes, strict=True)))
assert abs(sparse.objective[0] - closed_form) < 1e-7 and gap(sparse, refit) < 1e-5
assert (kept == 0).any() and ((kept > 0) & (kept < sizes)).any()

# %% [markdown]
# ## What this means for `fit()`
#
# `fit()` does not go all the way to the joint minimum. It learns one θ for the whole path, and
# holds it back, so a group with little signal gets a large penalty and not an infinite one. The
# theorem shows where that road leads when Z marks groups. The method itself also takes numeric and
# overlapping side information, which the group lasso cannot.
