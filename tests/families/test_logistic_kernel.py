import numpy as np
from scipy.special import expit

from fwstats._families import logistic


def evaluate(eta, y):
    loss, gradient = np.empty(eta.size), np.empty((eta.size, 1))
    logistic.evaluate(eta[:, None], np.zeros(1), np.full(1, y), np.ones(1), loss, gradient)
    return loss, gradient[:, 0]


def test_loss_and_gradient_keep_their_digits_in_both_tails():
    eta = np.r_[np.linspace(-299, 299, 5001), np.linspace(-3, 3, 5001)]
    for y, sign in [(0.0, 1), (1.0, -1)]:
        loss, gradient = evaluate(eta, y)
        np.testing.assert_allclose(loss, np.logaddexp(0, sign * eta), rtol=1e-13)
        np.testing.assert_allclose(gradient, sign * expit(sign * eta), rtol=1e-13)


def test_wild_steps_give_a_loss_that_the_line_search_rejects():
    loss, gradient = evaluate(np.array([-1e200, 1e200, np.nan]), 0.25)
    np.testing.assert_allclose(loss, [0.25e200, 0.75e200, np.nan])
    np.testing.assert_allclose(gradient[:2], [-0.25, 0.75])
