"""`jaxinfl data show`, as tests call it."""

import contextlib
import io

import pandas as pd

from jaxinfl.cli import main


def shown(path, *flags):
    with contextlib.redirect_stdout(out := io.StringIO()), contextlib.redirect_stderr(err := io.StringIO()):
        status = main(["data", "show", str(path), *map(str, flags)])
    return status, out.getvalue(), err.getvalue()


def series(path, name="1", *flags):
    status, out, err = shown(path, "--series", name, *flags)
    assert status == 0, err
    return pd.read_csv(io.StringIO(out), index_col="date", dtype={"date": str})["value"].to_dict()


def as_dict(values):
    return values.dropna().rename(str).to_dict()
