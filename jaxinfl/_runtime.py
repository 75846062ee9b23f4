"""Process-wide settings for JAX. Importing this module does not import JAX."""

import os
import sys

# XLA compiles a loop that touches fewer bytes than this into one kernel, in place of one call an operation.
_LOOP_OPTION = "xla_cpu_small_while_loop_byte_threshold"
_EXTRA_OPTIONS = "--xla_backend_extra_options="


def with_loop_option(flags: str) -> str:
    """`XLA_FLAGS` with whole-loop compilation added, unless the user has set it."""
    if _LOOP_OPTION in flags:
        return flags
    option = f"{_LOOP_OPTION}={2**30}"
    if _EXTRA_OPTIONS in flags:
        return flags.replace(_EXTRA_OPTIONS, f"{_EXTRA_OPTIONS}{option},", 1)
    return f"{flags} {_EXTRA_OPTIONS}{option}".strip()


def configure() -> None:
    """Ask for float64 and fast loops. The second has no effect once JAX has computed anything."""
    os.environ["XLA_FLAGS"] = with_loop_option(os.environ.get("XLA_FLAGS", ""))
    if "jax" in sys.modules:
        sys.modules["jax"].config.update("jax_enable_x64", True)
    else:
        os.environ["JAX_ENABLE_X64"] = "1"


def use_compilation_cache() -> None:
    """Keep compiled code between runs, in the user's cache unless JAX has been given a folder."""
    import jax
    from platformdirs import user_cache_path

    if jax.config.jax_compilation_cache_dir is not None:
        return
    folder = user_cache_path("jaxinfl") / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return  # a read-only home only costs compile time
    from jax.experimental.compilation_cache import compilation_cache

    compilation_cache.set_cache_dir(str(folder))
    compilation_cache.reset_cache()  # JAX decides once whether it has a cache; make it look again
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
