"""Traced programs on disk, beside JAX's compiled ones, since tracing a sampler takes seconds too.

A stale trace would be a wrong answer. So its key has the package's whole source, the libraries' versions, JAX's
settings and every static argument; and nothing is kept that runs a user's code, whose changes could not be seen.
"""

import hashlib
import json
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import FunctionType, MethodType
from typing import Any

import jax
from jax import export

from jaxinfl._files import write_bytes
from jaxinfl._runtime import IMPORTED
from jaxinfl.errors import InputError

_LIBRARIES = ("jax", "jaxlib", "numpyro", "blackjax", "optax", "numpy", "scipy")
_PACKAGES = ("jaxinfl", "builtins", *_LIBRARIES)


class _Foreign(Exception):
    """What it does cannot be told from its name and its fields."""


def traced(function: Callable, arguments: tuple, identity: Any) -> tuple[Callable, Any]:
    """A function of arrays with a flat list of results, and the structure of those. `identity` tells what it does."""
    path = _path("trace", identity, arguments)
    if path and (kept := _read(path)):
        with suppress(_Foreign):
            return export.deserialize(bytearray(kept[1])).call, jax.tree.structure(_decoded(kept[0]))
    jitted = jax.jit(function)
    results = jax.eval_shape(jitted, *arguments)

    def flat(*leaves: Any) -> list:
        return jax.tree.leaves(jitted(*leaves))

    if path:
        with suppress(_Foreign, ValueError, NotImplementedError):  # JAX declines to export some calls to libraries
            header, exported = _encoded(results), export.export(jax.jit(flat))(*arguments)
            if exported.nr_devices == 1:
                _write(path, header, content := exported.serialize())
                return export.deserialize(content).call, jax.tree.structure(results)  # as a later process compiles it
    return flat, jax.tree.structure(results)


def shapes(function: Callable, arguments: tuple, identity: Any) -> Any:
    """`jax.eval_shape`, likewise."""
    path = _path("shapes", identity, arguments)
    with suppress(_Foreign):
        if path and (kept := _read(path)):
            return _decoded(kept[0])
    results = jax.eval_shape(function, *arguments)
    with suppress(_Foreign):
        if path:
            _write(path, _encoded(results), b"")
    return results


def _path(kind: str, identity: Any, arguments: tuple) -> Path | None:
    settings = jax.config.values
    folder = settings["jax_compilation_cache_dir"]
    if not folder or "://" in folder or not settings["jax_enable_compilation_cache"]:
        return None
    try:
        described = _described(identity)
        if any(file.stat().st_ctime > IMPORTED for file in _files()):
            return None  # the code that runs may not be the code on disk
    except (_Foreign, OSError):
        return None
    relevant = sorted((name, str(value)) for name, value in settings.items() if "cache" not in name)
    text = repr((_code(), jax.default_backend(), relevant, described, arguments))
    return Path(folder, f"jaxinfl-{hashlib.sha256(text.encode()).hexdigest()}-{kind}")


@cache
def _files() -> list[Path]:
    return sorted(Path(__file__).parents[1].rglob("*.py"))


@cache
def _code() -> str:
    digest = hashlib.sha256(repr([*map(version, _LIBRARIES)]).encode())
    for file in _files():
        digest.update(file.read_bytes())
    return digest.hexdigest()


def _name(code: Any) -> str:
    if code.__module__.partition(".")[0] not in _PACKAGES or "<" in code.__qualname__:
        raise _Foreign
    return f"{code.__module__}:{code.__qualname__}"


def _described(x: Any) -> Any:
    """Whole, as a repr need not be. An object of another kind may give its `identity`."""
    if x is None or isinstance(x, str | int | float):
        return repr(x)
    if isinstance(x, type | FunctionType):
        return _name(x)
    if isinstance(x, jax.tree_util.PyTreeDef):
        parts = [x.node_data(), *x.children()]
    elif isinstance(x, MethodType):
        parts = [x.__func__, x.__self__]
    elif isinstance(x, partial):
        parts = [x.func, x.args, x.keywords]
    elif isinstance(x, tuple | list | dict):
        parts = list(x.items() if isinstance(x, dict) else x)
    elif is_dataclass(x):
        parts = [getattr(x, field.name) for field in fields(x)]
    elif (identity := getattr(x, "identity", None)) is not None:
        parts = [identity]
    else:
        raise _Foreign
    return [_name(type(x)) if type(x) is not partial else "partial", *map(_described, parts)]


def _encoded(x: Any) -> Any:
    """A pytree of shapes, as JSON."""
    if isinstance(x, jax.ShapeDtypeStruct) and not jax.dtypes.issubdtype(x.dtype, jax.dtypes.extended):
        return ["array", x.shape, x.dtype.name]
    if type(x) is dict and all(isinstance(name, str) for name in x):
        return ["dict", {name: _encoded(item) for name, item in x.items()}]
    if isinstance(x, tuple | list):
        return [_name(type(x)), *map(_encoded, x)]
    if x is not None:
        raise _Foreign
    return None


def _decoded(x: Any) -> Any:
    if x is None:
        return None
    kind, *parts = x
    if kind == "array":
        return jax.ShapeDtypeStruct(*parts)
    if kind == "dict":
        return {name: _decoded(item) for name, item in parts[0].items()}
    module, _, name = kind.partition(":")
    container = getattr(sys.modules.get(module), name, None)
    if not (isinstance(container, type) and issubclass(container, tuple | list)):
        raise _Foreign
    return getattr(container, "_make", container)(map(_decoded, parts))


def _write(path: Path, header: Any, content: bytes | bytearray) -> None:
    whole = json.dumps(header).encode() + b"\n" + content
    with suppress(OSError, InputError):  # a full or read-only cache only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(path, hashlib.sha256(whole).digest() + whole)


def _read(path: Path) -> tuple[Any, bytes] | None:
    """None if it is absent or damaged."""
    try:
        whole = path.read_bytes()
    except OSError:
        return None
    if hashlib.sha256(whole[32:]).digest() != whole[:32]:
        return None
    header, _, content = whole[32:].partition(b"\n")
    return json.loads(header), content
