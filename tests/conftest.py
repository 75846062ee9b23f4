"""What every test shares."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

import jaxinfl  # noqa: F401  (float64, and XLA's flags, before anything imports JAX)

gc.set_threshold(20_000)  # tracing makes many objects and few cycles

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

# No test may reach a publisher, or the user's own files. Those of downloads start a server on loopback.
os.environ |= {"JAXINFL_OFFLINE": "1", "JAXINFL_ADDRESSES": os.devnull, "JAXINFL_CACHE_DIR": os.devnull}

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def compilation_cache(tmp_path_factory):
    """One cache for the workers and their subprocesses, apart from the user's."""
    import jax

    base = tmp_path_factory.getbasetemp()
    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR") or str(
        (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "compiled"
    )
    os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
    jax.config.update("jax_compilation_cache_dir", folder)


@pytest.fixture(scope="session")
def data_dir():
    if not SHARED.is_dir():
        pytest.skip("needs the publishers' files in ../shared/data")
    return SHARED


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that take minutes")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("slow"):
            item.add_marker(pytest.mark.skip(reason="takes long: pass --slow, as CI does"))
