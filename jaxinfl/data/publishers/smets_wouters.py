"""The MATLAB files in which Smets, Slobodyan and Wouters' observables circulate. They hold no dates."""

import io
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from jaxinfl.data.downloads.folder import Publication
from jaxinfl.data.files.opening import read_bytes
from jaxinfl.errors import InputError

NAMES = ("dy", "dc", "dinve", "dw", "labobs", "pinfobs", "robs")
FILE_2007: Publication = Publication(
    "Smets and Wouters' (2007) observables",
    ("usmodel_data.mat",),
    lambda path: read_observables(path, FILE_2007, NAMES),
)
FILE_2012: Publication = Publication(
    "Slobodyan and Wouters' (2012) observables",
    ("slobodyan_dataset.mat",),
    lambda path: read_observables(path, FILE_2012, NAMES),
)
_LAST_QUARTER = {FILE_2007: "2004Q4", FILE_2012: "2008Q4"}


def read_observables(path: Path, publication: Publication, names: Sequence[str]) -> pd.DataFrame:
    """Vectors by name. Only their length tells that they cover the published quarters, so it must be exact."""
    from scipy.io import loadmat

    quarters = pd.period_range("1947Q3", _LAST_QUARTER[publication], freq="Q")
    remedy = f"Replace it by the file at {publication.address}, or give your own series as a CSV file with dates."
    content = io.BytesIO(read_bytes(path))
    try:
        vectors = loadmat(content, variable_names=names, squeeze_me=True)
    except Exception as error:  # scipy has no one class for a damaged file
        raise InputError(f"{path.name} cannot be read as a MATLAB file ({error}). {remedy}") from error
    for name in names:
        if getattr(vectors.get(name), "shape", None) != quarters.shape or vectors[name].dtype.kind not in "fiu":
            raise InputError(
                f"{path.name} has no vector '{name}' of {len(quarters)} numbers, for {quarters[0]} to "
                f"{quarters[-1]}. {remedy}"
            )
    return pd.DataFrame({name: vectors[name].astype("float64") for name in names}, index=quarters)
