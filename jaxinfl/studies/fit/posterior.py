"""The draws as an xarray DataTree in ArviZ's layout, and `posterior.nc`.

Groups: `posterior`, `sample_stats`, and `convergence`, which gives each quantity's `r_hat`, `ess_bulk` and
`inefficiency` along the dimension `measure`. The root's attributes hold `format_version`, a digest of the
`inputs`, and as JSON the run's `diagnostics` and `priors`. The file adds a `checksum` of the rest.

A maximum has `estimates` in place of `convergence`: each quantity's `value`, `standard_error`, `lower` and `upper`
bound, along the dimension `statistic`. Its draws are of the states, given the estimated parameters.
"""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from jaxinfl._files import write_bytes
from jaxinfl.errors import InputError
from jaxinfl.inference.standard_errors import Estimate

if TYPE_CHECKING:
    from jaxinfl.inference.chains.plan import Chains

FORMAT_VERSION = 1
MEASURES = ["r_hat", "ess_bulk", "inefficiency"]


def to_tree(chains: Chains, names: list[str], dates: pd.PeriodIndex, priors: Mapping[str, Any]) -> xr.DataTree:
    count, length = chains.draws[names[0]].shape[:2]
    along = {"chain": np.arange(count), "draw": np.arange(length)}
    labels = {"date": [str(date) for date in dates]}
    library = {"inference_library": "jaxinfl", "inference_library_version": version("jaxinfl")}

    def dataset(arrays: dict[str, np.ndarray], leading: dict[str, Any], trailing: dict[str, Any]) -> xr.Dataset:
        dims = (*leading, *trailing)
        return xr.Dataset({name: (dims[: x.ndim], x) for name, x in arrays.items()}, leading | trailing, library)

    if chains.estimates:
        parts = {name: np.stack(np.broadcast_arrays(*chains.estimates[name])).astype(float) for name in names}
        judged = {"estimates": dataset(parts, {"statistic": list(Estimate._fields)}, labels)}
    else:
        measures = {name: np.stack([getattr(chains, measure)[name] for measure in MEASURES]) for name in names}
        judged = {"convergence": dataset(measures, {"measure": MEASURES}, labels)}
    records = {"diagnostics": _diagnostics(chains, labels["date"]), "priors": priors}
    attrs = {"format_version": FORMAT_VERSION} | {name: json.dumps(record) for name, record in records.items()}
    return xr.DataTree.from_dict(
        {
            "/": xr.Dataset(attrs=attrs),
            "posterior": dataset({name: chains.draws[name] for name in names}, along, labels),
            "sample_stats": dataset(chains.stats, along, {}),
            **judged,
        }
    )


def write(tree: xr.DataTree, path: Path) -> None:
    """Made in memory, because HDF5 does not survive a full disk."""
    sealed = tree.copy()
    sealed.attrs = tree.attrs | {"checksum": _checksum(tree)}
    dask = sys.modules.get("dask")  # with a user's client open, xarray would ask its cluster for a lock, and fail
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        content = sealed.to_netcdf(engine="h5netcdf")
    write_bytes(path, content)


def read(path: Path) -> xr.DataTree:
    damaged = InputError(f"{path} is damaged, or is not from jaxinfl. Delete it, and resume the run from its run.toml.")
    try:
        with h5py.File(path) as file:
            found = int(np.squeeze(file.attrs["format_version"]))
        if found <= FORMAT_VERSION:
            with xr.open_datatree(path, engine="h5netcdf") as opened:
                tree = opened.load()
            checksum = _checksum(tree)
    except PermissionError:
        raise
    except Exception as error:  # HDF5 has no one class for a damaged file
        raise damaged from error
    if found > FORMAT_VERSION:
        raise InputError(f"{path} has format {found}; this jaxinfl reads up to {FORMAT_VERSION}. Upgrade jaxinfl.")
    if tree.attrs.pop("checksum", checksum) != checksum:
        raise damaged
    return tree


def _checksum(tree: xr.DataTree) -> str:
    """HDF5 itself does not notice a changed number."""
    digest = hashlib.sha256("".join(tree.attrs[name] for name in ("inputs", "diagnostics", "priors")).encode())
    for group in sorted(tree.children):
        for name, x in sorted(tree[group].variables.items()):
            values = "".join(x.values).encode() if x.dtype.kind in "OUT" else x.values.astype("<f8").tobytes()
            digest.update(f"{group}/{name}".encode() + values)
    return digest.hexdigest()


def _diagnostics(chains: Chains, dates: list[str]) -> dict[str, Any]:
    def worst(values: dict[str, np.ndarray], sign: int) -> tuple[float, str]:
        name = max(values, key=lambda name: np.max(sign * values[name]))
        at = int(np.argmax(sign * values[name]))
        return float(values[name].flat[at]), f"{name} in {dates[at]}" if values[name].ndim else name

    (r_hat, r_hat_at), (ess, ess_at) = worst(chains.r_hat, 1), worst(chains.ess_bulk, -1)
    count, length = next(iter(chains.draws.values())).shape[:2]
    mixing = {
        "max_r_hat": min(r_hat, 1e6),  # infinite for chains that never moved, which JSON cannot hold
        "max_r_hat_at": r_hat_at,
        "min_ess_bulk": ess,
        "min_ess_bulk_at": ess_at,
    }
    return {
        "converged": chains.converged,
        **(dict.fromkeys(mixing) if chains.estimates else mixing),  # a maximum has no chains to judge
        "divergences": chains.divergences,
        "seconds": {name: round(value, 3) for name, value in chains.seconds.items()},
        "chains": count,
        "threads": chains.threads,
        "warmup": chains.warmup,
        "iterations": chains.iterations,
        "thin": chains.thin,
        "draws": length,
        **chains.details,
    }
