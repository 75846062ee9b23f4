"""The peer: Dynare's random-walk Metropolis, with an Octave for each core.

It is spared the search for the mode and all burn-in: each chain starts at one of our draws, and its proposal has our
posterior's covariance at the usual scale of 2.38 / sqrt(size). It draws no states.
"""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.io import loadmat, savemat

from jaxinfl._runtime import usable_cores
from jaxinfl.cli import main as jaxinfl
from jaxinfl.models.dynare.language.reading import read_file


def prepared(run: str, model: str, folder: Path) -> Path:
    """A copy of a model file with its data, or what `jaxinfl dynare` writes of a variant."""
    if model.endswith(".mod"):
        return shutil.copytree(Path(model).parent, folder) / Path(model).name
    assert not jaxinfl(["dynare", "dsge", "--variant", model, "--data", f"{run}/data.csv", "--out", str(folder)])
    return folder / "jaxinfl.mod"


def chain(
    path: Path, names: list[str], start: np.ndarray, cov: np.ndarray, count: int, seed: int
) -> tuple[float, np.ndarray]:
    """The seconds of its `estimation` command, and its draws."""
    theirs, folder = np.array([x.removeprefix("stderr_") for x in names], object)[:, None], path.parent
    savemat(folder / "start.mat", {"xparam1": start[:, None], "hh": np.linalg.inv(cov), "parameter_names": theirs})
    options = (
        f"mode_compute=0, mode_file=start, mh_replic={count}, mh_nblocks=1, mh_jscale={2.38 / len(names) ** 0.5}, "
        "mh_drop=0, nodiagnostic, nograph, plot_priors=0);\nfprintf('Seconds: %f\\n', toc(started));"
    )
    model, _, command = path.read_text("latin-1").partition("\nestimation(")
    kept = re.split("mode_compute|mh_replic", command)[0]
    path.write_text(f"{model}\nset_dynare_seed({seed});\nstarted = tic;\nestimation({kept}{options}")
    command, environment = ["octave", "--eval", f"dynare {path.stem} console"], os.environ | {"OMP_NUM_THREADS": "1"}
    said = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if not (seconds := re.search(r"Seconds: (\S+)", said.stdout)):
        sys.exit(said.stdout + said.stderr)
    files = sorted(folder.glob(f"{path.stem}/metropolis/*_blck1.mat"), key=lambda file: (len(file.name), file.name))
    return float(seconds[1]), np.vstack([loadmat(file)["x2"] for file in files])


def main(run: str, model: str, iterations: str, out: str) -> None:
    paths = [prepared(run, model, Path(out).with_name(f"dynare-{i}")) for i in range(usable_cores())]
    names = sorted(read_file(paths[0]).estimated, key=lambda name: not name.startswith("stderr_"))  # Dynare's order
    with xr.open_dataset(f"{run}/posterior.nc", group="posterior") as file:
        ours = np.column_stack([file[name].to_numpy().ravel() for name in names])
    starts = ours[np.linspace(0, len(ours) - 1, len(paths)).astype(int)]

    def one(i: int) -> tuple[float, np.ndarray]:
        return chain(paths[i], names, starts[i], np.cov(ours.T), int(iterations), i)

    with ThreadPoolExecutor(len(starts)) as pool:
        seconds, draws = zip(*pool.map(one, range(len(starts))), strict=True)
    np.savez(out, seconds=max(seconds), compile=0.0, **dict(zip(names, np.moveaxis(draws, 2, 0), strict=True)))


if __name__ == "__main__":
    main(*sys.argv[1:])
