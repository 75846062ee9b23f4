import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from jaxinfl.inference.chains.inefficiency import LAGS, LagSums, inefficiency_factors
from jaxinfl.inference.diagnostics import is_converged, r_hat_and_ess, tail_ess
from jaxinfl.studies.fit.arviz import imported_arviz


def autoregression(rng, rho, shape):
    return signal.lfilter([1], [1, -rho], rng.normal(size=shape), axis=1)


@given(
    seed=st.integers(0, 10**6),
    chains=st.integers(2, 5),
    length=st.integers(10, 200).map(lambda half: 2 * half),
    rho=st.floats(-0.8, 0.99),
    ties=st.booleans(),
)
def test_r_hat_and_ess_are_those_of_arviz(seed, chains, length, rho, ties):
    draws = autoregression(np.random.default_rng(seed), rho, (chains, length, 2))
    draws = draws.round(1) if ties else draws
    r_hat, ess = r_hat_and_ess(draws)
    arviz, own = imported_arviz(), draws[..., 1]
    assert r_hat[1] == pytest.approx(float(arviz.rhat(own)), rel=1e-9)
    assert ess[1] == pytest.approx(float(arviz.ess(own, method="bulk")), rel=1e-9)
    assert tail_ess(draws)[1] == pytest.approx(float(arviz.ess(own, method="tail", prob=(0.05, 0.95))), rel=1e-9)


def test_each_way_of_not_converging_is_seen():
    draws = np.random.default_rng(0).normal(size=(4, 1000, 6))
    draws[0, :, 1] += 1  # another mean
    draws[0, :, 2] *= 3  # another spread
    draws[:, :, 3] = np.arange(4)[:, None]  # stuck
    draws[2, 5, 4] = np.nan
    draws[:, :, 5] = 7.0  # a constant
    verdicts = [is_converged(*pair) for pair in zip(*r_hat_and_ess(draws), strict=True)]
    assert verdicts == [True, False, False, False, False, True]


@given(cuts=st.lists(st.integers(1, 499), max_size=6, unique=True))
def test_streamed_inefficiency_is_the_direct_sum_however_the_draws_arrive(cuts):
    draws = 1e4 + autoregression(np.random.default_rng(0), 0.8, (2, 500, 3))
    chains = []
    for chain in draws:
        sums = LagSums.empty(3)
        for block in np.split(chain, sorted(cuts)):
            sums = sums.add(block)
        chains.append(sums)
    x = draws - draws[:, LAGS:].mean((0, 1))
    lagged = sum((x[:, LAGS:] * x[:, LAGS - h : -h]).sum((0, 1)) for h in range(1, LAGS + 1))
    np.testing.assert_allclose(inefficiency_factors(chains), 1 + 2 * lagged / (x[:, LAGS:] ** 2).sum((0, 1)), rtol=1e-8)


def test_inefficiency_of_an_autoregression():
    draws = autoregression(np.random.default_rng(0), 0.9, (4, 50_000, 1))
    factor = inefficiency_factors([LagSums.empty(1).add(chain) for chain in draws])
    assert factor[0] == pytest.approx((1 + 0.9) / (1 - 0.9), rel=0.15)  # three standard errors
