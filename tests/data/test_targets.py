"""The caution on the Federal Reserve's target goes with the US CPI, and with no other index."""

import pytest

import jaxinfl as ji
from jaxinfl.models import PACKAGES
from jaxinfl.models.aim import Band
from jaxinfl.report.targets import target_cautions


def is_cautioned(*arguments, **options):
    return bool(target_cautions(ji.dataset(*arguments, **options).attrs["sources"], Band(2.0, 2.0)))


@pytest.mark.parametrize("model", PACKAGES)
def test_every_demo_has_the_cpi(model):
    assert is_cautioned(model, "demo")


@pytest.mark.parametrize(
    ("model", "name", "expected"),
    [("trend", "us", True), ("anchoring", "us", True), ("persistence", "us", False), ("trend", "us-pce", False)],
)
def test_the_real_sets(model, name, expected, data_dir):
    assert is_cautioned(model, name, data_dir=data_dir) == expected
