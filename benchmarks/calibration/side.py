"""How often the test of Z rejects at the 5% level, when it should not and when it should.

    python -m benchmarks.calibration side [--runs 1000] [--first-seed 100000] [WORD ...]

With words, only the designs whose names contain one of them are run.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fwstats import datasets, fwelnet

LEVEL = 0.05
MAX_FALSE_RATE, MIN_POWER = 0.07, 0.9


class Sample(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    Z: np.ndarray
    family: str = "gaussian"
    blocks: np.ndarray | None = None


def blocked(
    seed: int,
    *,
    n: int = 100,
    sizes: tuple[int, ...] = (10,) * 20,
    rho: float = 0.7,
    signal: str = "blocks",
    side: str = "normal",
    noise: float = 0.0,
    columns: int = 1,
    common: float = 0.0,
    flip: bool = False,
    declared: bool = False,
    family: str = "gaussian",
) -> Sample:
    """Blocks of equally correlated features that share their rows of Z, in shuffled order.

    The signal is in two whole blocks, in ten scattered features, or absent. Z is drawn by block,
    independently of it, unless `side` is "useful". `noise` is the SD of what each feature adds to
    its block's value, `common` the share of variance in a factor of all features, and `flip`
    changes the sign of half of them. With `declared`, the test is told the blocks.
    """
    rng = np.random.default_rng(seed)
    count, block = len(sizes), np.repeat(np.arange(len(sizes)), sizes)
    p = block.size
    X = np.sqrt(rho) * rng.standard_normal((n, count))[:, block]
    X += np.sqrt(common) * rng.standard_normal((n, 1))
    X += np.sqrt(1 - rho - common) * rng.standard_normal((n, p))
    active = rng.choice(count, 6 if side == "useful" else 2, replace=False)
    beta = np.isin(block, active) if signal == "blocks" else rng.permutation(p) < 10
    mean = X @ beta
    mean *= 0 if signal == "none" else 1.5 / mean.std()
    y = mean + rng.standard_normal(n) if family == "gaussian" else rng.binomial(1, expit(mean))
    values = {
        "normal": lambda: rng.standard_normal((count, columns)),
        "skewed": lambda: rng.lognormal(size=(count, columns)),
        "sets": lambda: rng.random((count, columns)) < 0.2,
        "groups": lambda: np.eye(count)[rng.permutation(count)],
        "useful": lambda: np.isin(np.arange(count), active)[:, None],
    }[side]()[block]
    Z = values + noise * rng.standard_normal(values.shape)
    order = rng.permutation(p)
    X *= rng.choice([-1, 1], p) if flip else 1
    return Sample(X[:, order], y, Z[order], family, block[order] if declared else None)


def chained(seed: int, n: int = 100, p: int = 200, rho: float = 0.9) -> Sample:
    """No blocks: X and Z both drift along the features, as along a chromosome."""
    rng = np.random.default_rng(seed)
    rows = rng.standard_normal((n + 1, p))
    for j in range(1, p):
        rows[:, j] = rho * rows[:, j - 1] + np.sqrt(1 - rho**2) * rows[:, j]
    mean = rows[1:, rng.integers(p - 10) + np.arange(10)].sum(axis=1)
    return Sample(rows[1:], 1.5 * mean / mean.std() + rng.standard_normal(n), rows[:1].T)


def published(simulate: Callable, seed: int, **options: object) -> Sample:
    sim = simulate(seed, **options)
    return Sample(sim.X, sim.y, sim.Z[:, np.ptp(sim.Z, axis=0) > 0], sim.family)


NULLS: dict[str, Callable[[int], Sample]] = {
    "Setting 3": partial(published, datasets.simulate_setting3),
    "Setting 3, binary": partial(published, datasets.simulate_setting3, family="binomial"),
    "100 sets, no blocks": partial(blocked, sizes=(1,) * 200, rho=0, side="sets", columns=100),
    **{f"blocks, correlation {r}": partial(blocked, rho=r) for r in (0.9, 0.5, 0.3, 0.1)},
    "blocks, scattered signal": partial(blocked, signal="scattered"),
    "blocks, no signal": partial(blocked, signal="none"),
    "blocks, binary response": partial(blocked, family="binomial"),
    "blocks, 40 rows": partial(blocked, n=40, rho=0.5),
    "blocks, Z shared up to noise": partial(blocked, noise=0.5),
    "blocks, noise, correlation 0.3": partial(blocked, noise=0.5, rho=0.3),
    "blocks, noise, correlation 0.1": partial(blocked, noise=0.5, rho=0.1),
    "blocks, noise, correlation 0.1, mixed signs": partial(blocked, noise=0.5, rho=0.1, flip=True),
    "blocks, noise, correlation 0.2, mixed signs": partial(blocked, noise=0.5, rho=0.2, flip=True),
    "blocks declared, noise, correlation 0.1": partial(blocked, noise=0.5, rho=0.1, declared=True),
    "blocks, skewed Z, 10 columns": partial(blocked, side="skewed", noise=0.3, columns=10),
    "blocks, Z marks the blocks": partial(blocked, side="groups", sizes=(10,) * 30),
    "blocks, 20 sets of blocks": partial(blocked, side="sets", columns=20),
    "blocks of 1 to 40": partial(blocked, sizes=(1, 1, 2, 3, 5, 8, 15, 25, 40) * 2),
    "blocks, five of 20": partial(blocked, sizes=(20,) * 5, noise=0.3),
    "blocks, mixed signs, common factor": partial(blocked, rho=0.4, common=0.3, flip=True),
    "blocks, 2,000 features": partial(blocked, sizes=(20,) * 100, rho=0.5, noise=0.3),
    "chain": chained,
}

ALTERNATIVES: dict[str, Callable[[int], Sample]] = {
    "Setting 1": partial(published, datasets.simulate_setting1),
    "Setting 1, binary": partial(published, datasets.simulate_setting1, family="binomial"),
    "Setting 1, SNR_Z 0.5": partial(published, datasets.simulate_setting1, snr_z=0.5),
    "Setting 2": partial(published, datasets.simulate_setting2),
    "blocks, Z marks 6 of 40 with signal": partial(blocked, side="useful", sizes=(5,) * 40),
}


def rejections(design: Callable[[int], Sample], seeds: range, *, naive: bool = False) -> np.ndarray:
    """Return, by run and column of Z, whether the p-value and the adjusted one reject.

    With `naive`, every feature is declared a block of its own.
    """
    found = []
    for seed in seeds:
        X, y, Z, family, blocks = design(seed)
        # The test does not depend on θ or λ, so the cheapest fit will do.
        res = fwelnet(y, X, Z, family=family).fit_path(n_iter=0, lambdas=[1e6]).at(1e6)
        table = res.test_side_information(np.arange(X.shape[1]) if naive else blocks, seed=seed)
        found.append(table[["pvalue", "pvalue_adjusted"]].to_numpy() <= LEVEL)
    return np.array(found)


def main(argv: Sequence[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--naive", action="store_true", help="shuffle features, ignoring blocks")
    args = parser.parse_args(argv)
    seeds = range(args.first_seed, args.first_seed + args.runs)
    print("| design | Z is | rejected | after adjustment | target |\n" + "| --- " * 5 + "|")
    for name, design in [*ALTERNATIVES.items(), *NULLS.items()]:
        if args.words and not any(word in name for word in args.words):
            continue
        found = rejections(design, seeds, naive=args.naive)
        if name in NULLS:  # A column's rate, and that of any column after adjustment.
            kind, raw, adjusted = "noise", found[:, :, 0].mean(), found[:, :, 1].any(axis=1).mean()
            verdict = "met" if max(raw, adjusted) <= MAX_FALSE_RATE else "missed"
        else:  # The first column is the informative one.
            kind, (raw, adjusted) = "useful", found[:, 0].mean(axis=0)
            verdict = ("met" if raw >= MIN_POWER else "missed") if name == "Setting 1" else ""
        print(f"| {name} | {kind} | {raw:.1%} | {adjusted:.1%} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
