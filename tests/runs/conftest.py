"""One short run on the demo data."""

import shutil

import pytest

from jaxinfl.cli import main
from tests.runs.short import COMMAND


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "run"
    assert main([*COMMAND, "--out", str(folder)]) == 0
    return folder


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run, tmp_path / "copy")
