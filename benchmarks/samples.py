"""The papers' samples."""

from pathlib import Path

import pandas as pd

import jaxinfl as ji

SAMPLES = {
    "trend": ("trend", "baseline", "ea", "1990Q1", "2019Q4"),
    "persistence": ("persistence", "multivariate", "ea", "1971Q2", "2003Q4"),
    "sw07": ("dsge", "sw07", "sw07", None, None),
    "al-2mu": ("dsge", "al-2mu", "us", "1972Q1", "2015Q3"),
    "anchoring": ("anchoring", "joint", "ea+us", "1999-01", "2016-06"),
}


def sample(name: str, data: Path) -> pd.DataFrame:
    model, _, source, start, end = SAMPLES[name]
    return ji.dataset(model, source, start=start, end=end, data_dir=data)
