"""All that a run has done so far, and its form on disk."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxinfl._files import replacing
from jaxinfl.errors import InputError
from jaxinfl.inference.chains.guide import Guide, unguided
from jaxinfl.inference.chains.inefficiency import LagSums

_AFRESH = "delete it and resume, which starts the chains afresh."


class Counts(NamedTuple):
    next_check: int
    iteration: int = 0  # warm-up included
    thin: int = 1
    divergences: int = 0
    warmup_seconds: float = 0.0
    sampling_seconds: float = 0.0
    guides: int = 0  # how many have been learnt
    guided_from: int = 0  # the iteration, where the last of them ended the warm-up
    steps: int = 0  # the sum over iterations of the most gradients that any chain took


class Progress(NamedTuple):
    """Never changed in place, so that an interruption at any moment finds a consistent one."""

    counts: Counts
    states: list[Any]  # a chain each
    lag_sums: list[LagSums]
    kept: list[dict[str, np.ndarray]]  # pieces of (chain, draw, ...): the `rows`, and each statistic
    window: list[dict[str, np.ndarray]]  # the same for what the sampler will be tuned on
    guide: Guide | None = None


def joined(pieces: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    if len(pieces) <= 1:
        return pieces[0] if pieces else {}
    return {name: np.concatenate([piece[name] for piece in pieces], axis=1) for name in pieces[0]}


def save(progress: Progress, fingerprint: str, path: Path) -> None:
    leaves = jax.tree.leaves((progress.states, progress.lag_sums, progress.guide))
    arrays = {f"leaf/{i}": leaf for i, leaf in enumerate(leaves)}
    for group in ("kept", "window"):
        arrays |= {f"{group}/{name}": x for name, x in joined(getattr(progress, group)).items()}
    header = json.dumps({"fingerprint": fingerprint, "counts": progress.counts, "names": list(arrays)})
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, header=header, **arrays)


def load(template: Progress, fingerprint: str, path: Path) -> Progress:
    """The saved progress of the run whose fresh progress is `template`."""
    try:
        with np.load(path, allow_pickle=False) as file:
            arrays = dict(file)
        header = json.loads(str(arrays["header"]))
        if header["names"] != list(arrays)[1:]:
            raise KeyError("an array is missing")
    except Exception as error:  # neither zipfile nor NumPy has one class for a damaged file
        raise InputError(f"The checkpoint {path} is damaged: {_AFRESH}") from error
    if header["fingerprint"] != fingerprint:
        raise InputError(
            f"The checkpoint {path} belongs to a run with other data, priors or settings, or to another version or "
            f"kind of processor. Resume with the original ones, or else {_AFRESH}"
        )
    counts = Counts(*header["counts"])
    structure: Any = jax.tree.structure((template.states, template.lag_sums, unguided(1) if counts.guides else None))
    states, lag_sums, guide = structure.unflatten([arrays[f"leaf/{i}"] for i in range(structure.num_leaves)])

    def pieces(group: str) -> list[dict[str, np.ndarray]]:
        found = {name.removeprefix(group): x for name, x in arrays.items() if name.startswith(group)}
        return [found] if found else []

    return Progress(counts, states, lag_sums, pieces("kept/"), pieces("window/"), guide)


def save_ends(ends: list[np.ndarray], path: Path) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, *ends)


def load_ends(path: Path, chains: int) -> list[np.ndarray] | None:
    """None unless they are there, whole, and of so many chains. A run can do without them."""
    try:
        with np.load(path, allow_pickle=False) as file:
            ends = [file[f"arr_{i}"] for i in range(len(file))]
        return ends if all(len(x) == chains and np.isfinite(x).all() for x in ends) else None
    except Exception:  # as in `load`
        return None
