"""Process-wide settings for JAX. Importing this module does not import JAX."""

import os
import platform
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import ContextVar
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

IMPORTED = time.time()
_EXTRA = "--xla_backend_extra_options="
_LOOP_OPTIONS = {
    # A loop that touches fewer bytes than this becomes one kernel, in place of one call an operation.
    "xla_cpu_small_while_loop_byte_threshold": str(2**27),
    "xla_cpu_disable_loop_unrolling": "",  # which halves the time to compile such a kernel
    "xla_force_enable_experimental_llvm_ir_gemm": "",  # a sampler's matrix products are inline at any size
}

FOR_SAMPLER = ContextVar("whether the code being lowered will have those options", default=False)


def with_loop_options(flags: str) -> str:
    """`XLA_FLAGS` with the loop options that the user has not set. To XLA, what is not a flag names a file of flags."""
    if flags.strip() and not flags.lstrip().startswith("-"):
        try:
            flags = Path(flags).read_text()
        except (OSError, UnicodeError):
            return flags  # for XLA to complain of
    added = ",".join(f"{name}={value}".rstrip("=") for name, value in _LOOP_OPTIONS.items() if name not in flags)
    if not added:
        return flags
    return flags.replace(_EXTRA, f"{_EXTRA}{added},", 1) if _EXTRA in flags else f"{flags} {_EXTRA}{added}".strip()


def versions() -> dict[str, str]:
    """Of what the draws depend on."""
    libraries = {name: version(name) for name in ("jaxinfl", "jax", "blackjax", "numpy")}
    return {"python": platform.python_version(), **libraries}


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_all_cores(function: Callable, items: Iterable) -> list:
    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(function, items))


def configure() -> None:
    """Ask for float64 and fast loops. The second has no effect once JAX has computed anything."""
    os.environ["XLA_FLAGS"] = with_loop_options(os.environ.get("XLA_FLAGS", ""))
    if "jax" in sys.modules:
        sys.modules["jax"].config.update("jax_enable_x64", True)
    else:
        os.environ["JAX_ENABLE_X64"] = "1"


@cache
def repair_damaged_cache() -> None:
    """Have JAX remove an entry that it cannot read, and so write it anew. By itself it warns, and keeps the entry."""
    import jax
    from jax._src import compilation_cache  # nothing public tells which entry failed

    read: Any = getattr(compilation_cache, "get_executable_and_time", None)

    def read_or_remove(cache_key: str, *arguments: Any, **keywords: Any) -> Any:
        try:
            return read(cache_key, *arguments, **keywords)
        except Exception:  # neither the decompressors nor XLA have one class for a damaged file
            with suppress(OSError):
                Path(jax.config.values["jax_compilation_cache_dir"], f"{cache_key}-cache").unlink()
                return None, None
            raise

    vars(compilation_cache)["get_executable_and_time"] = read_or_remove


def use_compilation_cache() -> None:
    """Keep compiled code between runs, in the user's cache unless JAX has been given a folder."""
    import jax
    from platformdirs import user_cache_path

    repair_damaged_cache()
    if jax.config.values["jax_persistent_cache_min_compile_time_secs"] == 1:  # JAX's default
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    if jax.config.values["jax_compilation_cache_dir"] is not None:
        return
    folder = user_cache_path("jaxinfl") / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return  # a read-only home only costs compile time
    from jax.experimental.compilation_cache import compilation_cache

    compilation_cache.set_cache_dir(str(folder))
    compilation_cache.reset_cache()  # JAX decides once whether it has a cache; make it look again
