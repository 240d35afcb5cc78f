"""The simulations of Tay, Aghaeepour, Hastie and Tibshirani (arXiv:2006.01395)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fwstats._core.arrays import Floats
from fwstats._core.checks import choice
from fwstats._core.errors import InputError
from fwstats._families import FAMILIES

# A binary response carries less information, so its variant, which is not in the paper, has twice
# the rows, and a β of this length: clear signal, short of separable classes.
_BINARY_ROWS = 200
_BINARY_NORM = 2.5


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """Simulated data with the truth behind them.

    The rows of X are independent N(0, I) and the true intercept is 0. The expected squared error
    of a Gaussian fit on new rows is therefore ‖β̂ − β‖² + β̂0².

    Attributes
    ----------
    X : ndarray
        Rows × features.
    y : ndarray
        The response; for several responses, one column each.
    Z : ndarray or None
        The side information, one row a feature.
    beta : ndarray
        The true coefficients; for several responses, one column each.
    family : str
        The likelihood that y was drawn from.
    """

    X: Floats
    y: Floats
    Z: Floats | None
    beta: Floats
    family: str

    def __repr__(self) -> str:
        n, p = self.X.shape
        return f"<Simulation: {self.family}, {n} rows, {p} features>"


def simulate_setting1(
    seed: int = 0, snr: float = 1, snr_z: float = 2, family: str = "gaussian"
) -> Simulation:
    """Simulate Setting 1, where Z is a noisy copy of the coefficients' sizes.

    There are 100 rows and 50 features, with five coefficients of 2 and five of −1. The second
    column of Z is constant, as in the paper.

    Parameters
    ----------
    seed : int, default 0
        Seeds the draw.
    snr : float, default 1
        The variance of Xβ over that of the noise. The paper uses 0.5, 1 and 2.
    snr_z : float, default 2
        The same ratio for Z. The paper uses 0.5, 2 and 10.
    family : {"gaussian", "binomial"}
        The binary variant is not in the paper. It has 200 rows, scales β to length 2.5 and
        ignores `snr`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> simulate_setting1(seed=1, snr_z=10)
    <Simulation: gaussian, 100 rows, 50 features>
    """
    _check_ratio("snr_z", snr_z)
    rng = np.random.default_rng(seed)
    beta = np.repeat([2.0, -1.0, 0.0], [5, 5, 40])
    size = np.abs(beta)
    z = size + rng.normal(0, np.sqrt(size.var(ddof=1) / snr_z), beta.size)
    return _draw(beta, np.column_stack([z, np.ones(beta.size)]), snr, family, rng)


def simulate_setting2(
    seed: int = 0, snr: float = 1, groups: int = 1, family: str = "gaussian"
) -> Simulation:
    """Simulate Setting 2, where Z marks groups of features and few groups matter.

    There are 100 rows and fifteen groups of ten features.

    Parameters
    ----------
    seed, snr, family
        As in `simulate_setting1`.
    groups : int, default 1
        How many groups, counted from the first, have coefficients of ±3. The paper uses 1 and 4.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> int((simulate_setting2(groups=4).beta != 0).sum())
    40
    """
    if not isinstance(groups, int | np.integer) or not 1 <= groups <= 15:
        raise InputError(f"groups must be a whole number from 1 to 15, not {groups!r}.")
    rng = np.random.default_rng(seed)
    beta = np.zeros(150)
    beta[: 10 * groups] = rng.choice([-3, 3], 10 * groups)
    return _draw(beta, _groups_of_ten(15), snr, family, rng)


def simulate_setting3(seed: int = 0, snr: float = 1, family: str = "gaussian") -> Simulation:
    """Simulate Setting 3, where Z is noise.

    There are 100 rows and 100 features, with ten coefficients of 2. Z has ten columns of noise
    and a constant one.

    Parameters
    ----------
    seed, snr, family
        As in `simulate_setting1`.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> simulate_setting3().Z.shape
    (100, 11)
    """
    rng = np.random.default_rng(seed)
    Z = np.column_stack([rng.standard_normal((100, 10)), np.ones(100)])
    return _draw(np.repeat([2.0, 0.0], [10, 90]), Z, snr, family, rng)


def simulate_figure1(seed: int = 0, snr: float = 2) -> Simulation:
    """Simulate the design of Figure 1: one strong group, one weaker, and eight of noise.

    There are 200 rows and ten groups of ten features, which Z marks. The coefficients are 4 in the
    first group and −2 in the second.

    Parameters
    ----------
    seed : int, default 0
        Seeds the draw.
    snr : float, default 2
        The variance of Xβ over that of the noise. The default is the highest of Settings 1 to 3.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> simulate_figure1().beta[[0, 10, 20]].tolist()
    [4.0, -2.0, 0.0]
    """
    beta = np.repeat([4.0, -2.0, 0.0], [10, 10, 80])
    return _draw(beta, _groups_of_ten(10), snr, "gaussian", np.random.default_rng(seed), n=200)


def simulate_multitask(seed: int = 0) -> Simulation:
    """Simulate two responses that share five of their ten features.

    There are 150 rows and 50 features. Shared coefficients are ±5 and the others ±2. The first
    response is the weak one, with a signal-to-noise ratio of 0.5 against 1.5. Z is None.

    Parameters
    ----------
    seed : int, default 0
        Seeds the draw.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> simulate_multitask().y.shape
    (150, 2)
    """
    rng = np.random.default_rng(seed)
    size = np.repeat([[5.0, 5.0], [2.0, 0.0], [0.0, 2.0], [0.0, 0.0]], [5, 5, 5, 35], axis=0)
    beta = size * rng.choice([-1, 1], size.shape)
    X = rng.standard_normal((150, 50))
    noise = np.sqrt((beta**2).sum(axis=0) / np.array([0.5, 1.5]))
    return Simulation(X, X @ beta + rng.standard_normal((150, 2)) * noise, None, beta, "gaussian")


def _draw(
    beta: Floats, Z: Floats, snr: float, family: str, rng: np.random.Generator, n: int = 100
) -> Simulation:
    _check_ratio("snr", snr)
    if FAMILIES[choice("Here, family", family, ("gaussian", "binomial"))].binary:
        beta = _BINARY_NORM * beta / np.linalg.norm(beta)
        X = rng.standard_normal((_BINARY_ROWS, beta.size))
        y = rng.binomial(1, FAMILIES[family].mean(X @ beta)).astype(float)
    else:
        X = rng.standard_normal((n, beta.size))
        y = X @ beta + rng.normal(0, np.sqrt(beta @ beta / snr), n)
    return Simulation(X, y, Z, beta, family)


def _groups_of_ten(count: int) -> Floats:
    return np.repeat(np.eye(count), 10, axis=0)


def _check_ratio(name: str, value: float) -> None:
    if not value > 0:
        raise InputError(f"{name} is a ratio of variances and must be above 0, not {value!r}.")
