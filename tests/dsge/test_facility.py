"""The projection facility, and the derivative of the likelihood under learning."""

from functools import cache, partial

import jax
import numpy as np
import pytest

from jaxinfl.models.dsge import SPEC, structure_of
from jaxinfl.models.dsge.analysis.dynamics import future
from jaxinfl.models.dsge.filtering.likelihood import run_filter
from jaxinfl.models.dsge.structure import VARIANTS
from jaxinfl.models.dsge.target import named
from tests.dsge import oracle
from tests.dsge.oracle import TYPICAL

RESTLESS = TYPICAL | {"rho_belief": 0.999}


def stormy(structure):
    return oracle.simulate(TYPICAL | {"sigma_b": 0.6, "sigma_p_ar": 0.15}, structure, 60, 1)


@cache
def filter_of(**options):
    structure = structure_of("al-2mu-target", options)

    @jax.jit
    def run(params, y):
        filtered = run_filter(params, y, structure)
        return filtered.learned, filtered.log_likelihood

    return structure, run


@pytest.mark.slow
def test_refused_updates_and_their_penalty():
    structure, run = filter_of(free_refusals=1)
    (learned, penalised), expected = (
        run(RESTLESS, stormy(structure)),
        oracle.run(RESTLESS, stormy(structure), structure),
    )
    np.testing.assert_allclose(learned.beliefs, expected.beliefs, atol=1e-6)
    assert 1 < learned.refused.sum() == expected.refused < 59 and set(np.unique(learned.refused)) == {0, 1}
    assert float(penalised) == pytest.approx(expected.log_likelihood - 2 * (expected.refused - 1), abs=1e-4)


@pytest.mark.slow
def test_shrunk_updates():
    structure, run = filter_of(gate_width=0.1)
    (learned, value), expected = run(RESTLESS, stormy(structure)), oracle.run(RESTLESS, stormy(structure), structure)
    np.testing.assert_allclose(learned.beliefs, expected.beliefs, atol=1e-6)
    assert ((learned.refused > 0.01) & (learned.refused < 0.99)).any()
    assert float(value) == pytest.approx(expected.log_likelihood, abs=1e-4)


@pytest.mark.slow
def test_the_facilities_agree_where_no_update_nears_the_bound():
    (structure, smooth), (_, refuse) = filter_of(gate_width=0.1), filter_of(free_refusals=1)
    params, y = TYPICAL | {"rho_belief": 0.5}, oracle.simulate(TYPICAL, structure, 60, 0)
    (learned, value), (_, other) = smooth(params, y), refuse(params, y)
    assert not learned.refused.any() and np.ptp(learned.beliefs, axis=0).max() > 0.01
    assert float(value) == pytest.approx(float(other), abs=1e-10)


@pytest.mark.slow
def test_only_refusing_makes_the_likelihood_jump():
    """Bisection finds where the number of refusals changes."""
    (structure, smooth), (_, refuse) = filter_of(gate_width=0.1), filter_of(free_refusals=1)
    y, ends = stormy(structure), [0.5, 0.999]

    def at(run, rho):
        return run(TYPICAL | {"rho_belief": rho}, y)

    fewest = at(refuse, ends[0])[0].refused.sum()
    for _ in range(30):
        middle = sum(ends) / 2
        ends[int(at(refuse, middle)[0].refused.sum() != fewest)] = middle
    steps = [abs(at(run, ends[1])[1] - at(run, ends[0])[1]) for run in (smooth, refuse)]
    assert steps[0] < 1e-4 and steps[1] > 0.1


@pytest.mark.slow
def test_a_forecast_admits_no_explosive_beliefs():
    structure = VARIANTS["al-me"]
    y, seen = oracle.simulate(TYPICAL, structure, 24, 0), np.ones((120, len(structure.observables)), bool)

    @partial(jax.jit, static_argnums=0)
    def widest(strict, params):
        filtered = run_filter(params, y, structure)
        keys = jax.random.split(jax.random.key(0), 100)
        paths = jax.lax.map(lambda key: future(key, filtered.last.mean, filtered, seen, structure, strict)[0], keys)
        return abs(named(paths, structure)["inflation"]).max()

    assert widest(True, RESTLESS) < 200 and not widest(False, RESTLESS) < 1e4


@pytest.mark.slow
@pytest.mark.parametrize(
    "variant, options, rows, scale",
    [
        ("al-2mu", {}, None, 0.7),
        ("sw12-al", {"facility": "smooth", "update": "before"}, 50, 2),
        ("al-me", {"facility": "refuse"}, None, 2),
    ],
)
def test_the_derivative_against_differences(variant, options, rows, scale):
    """In the data too, and with padding. At that `scale` the facility acts, and the filter is well conditioned."""
    structure = structure_of(variant, options)
    params, y = {name: RESTLESS[name] for name in structure.parameters}, scale * stormy(structure)
    y[rows or len(y) :] = np.nan

    @jax.jit
    def plain(params, y):
        filtered = run_filter(params, y, structure, rows)
        return filtered.updates.log_density[structure.unscored :].sum(), filtered.learned.refused

    def slope(moved):
        def central(step):
            return float(plain(*moved(step))[0] - plain(*moved(-step))[0]) / (2 * step)

        return pytest.approx((4 * central(1e-5) - central(2e-5)) / 3, rel=1e-4, abs=1e-2)

    refused = plain(params, y)[1]
    assert refused.any() and (structure.jumps or ((refused > 0) & (refused < 1)).any())
    by_name, by_cell = jax.jit(jax.grad(lambda *x: run_filter(*x, structure, rows).log_likelihood, (0, 1)))(params, y)
    for name, value in params.items():
        assert float(by_name[name]) == slope(lambda step, n=name, v=value: (params | {n: v + step}, y)), name
    direction = np.random.default_rng(0).normal(size=y.shape)
    assert float((by_cell * direction).sum()) == slope(lambda step: (params, y + step * direction))


@pytest.mark.parametrize("variant", VARIANTS)
def test_spelling_out_the_defaults_changes_nothing(variant):
    options = SPEC.check(variant, SPEC.defaults(None, variant, {}))
    assert structure_of(variant, options) == VARIANTS[variant] and not VARIANTS[variant].free_refusals
    assert options.get("facility") == {2012: "refuse", 2017: "smooth"}.get(
        VARIANTS[variant].learning * VARIANTS[variant].vintage
    )


def test_an_option_of_one_facility_chooses_it():
    assert SPEC.defaults(None, "al-2mu", {"free_refusals": 10})["facility"] == "refuse"
    assert SPEC.defaults(None, "sw12-al", {"gate_width": 0.1})["facility"] == "smooth"
