"""The simulations have the designs that the paper states."""

import numpy as np
import pytest

from fwstats import datasets
from fwstats._core.errors import InputError

SINGLE = [
    datasets.simulate_setting1,
    datasets.simulate_setting2,
    datasets.simulate_setting3,
    datasets.simulate_figure1,
]


def signal_to_noise(draws):
    signal = np.concatenate([draw.X @ draw.beta for draw in draws])
    noise = np.concatenate([draw.y for draw in draws]) - signal
    return signal.var(axis=0) / noise.var(axis=0)


@pytest.mark.parametrize("simulate", SINGLE)
@pytest.mark.parametrize("snr", [0.5, 2])
def test_the_signal_to_noise_ratio_is_the_one_asked_for(simulate, snr):
    draws = [simulate(seed, snr=snr) for seed in range(100)]
    assert signal_to_noise(draws) == pytest.approx(snr, rel=0.08)


def test_the_two_tasks_have_their_own_noise_and_share_five_features():
    draws = [datasets.simulate_multitask(seed) for seed in range(100)]
    assert signal_to_noise(draws) == pytest.approx([0.5, 1.5], rel=0.08)
    active = draws[0].beta != 0
    assert active.sum(axis=0).tolist() == [10, 10]
    assert active.all(axis=1).sum() == 5


def test_z_in_setting_1_is_the_size_of_beta_plus_the_noise_asked_for():
    draws = [datasets.simulate_setting1(seed, snr_z=10) for seed in range(200)]
    size = np.abs(draws[0].beta)
    noise = np.concatenate([draw.Z[:, 0] - size for draw in draws])
    assert size.var(ddof=1) / np.mean(noise**2) == pytest.approx(10, rel=0.06)


def test_the_signal_of_setting_2_fills_the_first_groups():
    draw = datasets.simulate_setting2(groups=4)
    assert (np.abs(draw.beta) @ draw.Z).tolist() == [30] * 4 + [0] * 11


def test_the_binary_variant_follows_the_logistic_model():
    from statsmodels.api import Logit

    draws = [datasets.simulate_setting3(seed, family="binomial") for seed in range(50)]
    eta = np.concatenate([draw.X @ draw.beta for draw in draws])
    slope = Logit(np.concatenate([draw.y for draw in draws]), eta).fit(disp=False).params[0]
    assert slope == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("simulate", [*SINGLE, datasets.simulate_multitask])
def test_the_seed_alone_decides_the_draw(simulate):
    assert np.array_equal(simulate(3).y, simulate(3).y)
    assert not np.array_equal(simulate(3).y, simulate(4).y)


@pytest.mark.parametrize("option", [{"snr": 0}, {"groups": 16}, {"family": "poisson"}])
def test_an_impossible_option_is_refused_by_name(option):
    with pytest.raises(InputError, match=next(iter(option))):
        datasets.simulate_setting2(**option)
