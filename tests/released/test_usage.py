"""`usage.py` uses all that the first release offered, and still runs."""

import ast
import json
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from jaxinfl.models import model_spec

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "saved" / "surface.json").read_text())


def test_the_script_names_every_member_argument_and_option():
    used = defaultdict(set)
    for node in ast.walk(ast.parse((HERE / "usage.py").read_text())):
        if isinstance(node, ast.Attribute):
            used[ast.unparse(node)] |= set()
        elif isinstance(node, ast.Call):
            used[ast.unparse(node.func)] |= {keyword.arg for keyword in node.keywords}
    missing = {name: set(arguments) - used.get(name, set()) for name, arguments in SURFACE["members"].items()}
    assert used.keys() >= missing.keys() and not any(missing.values()), missing
    options = {name for model in SURFACE["models"].values() for name in model["options"]}
    assert options <= used["ji.model"] | used["ji.dataset"] | used["ji.fit"]


def test_every_variant_sampler_and_option_is_still_offered():
    for model, choices in SURFACE["models"].items():
        for kind, names in choices.items():
            assert set(names) <= set(getattr(model_spec(model), kind)), (model, kind)


@pytest.mark.slow
def test_the_script_runs_and_gives_every_command_every_flag(tmp_path):
    folder = shutil.copytree(HERE / "saved", tmp_path / "saved")
    done = subprocess.run(
        [sys.executable, HERE / "usage.py"], cwd=folder, stdout=subprocess.PIPE, text=True, check=True
    )
    used = set()
    for words in map(str.split, done.stdout.splitlines()):
        command = [word for word in words[: 1 + (words[0] == "data")] if not word.startswith("--")]
        used |= {" ".join(command), *(" ".join([*command, word]) for word in words)}
    assert not set(SURFACE["flags"]) - used
