"""`killed.py KIND OLD NEW OUT` replaces copies of OLD, in OUT/1, OUT/2, ..., and is killed at that change to a folder.

The last copy is replaced whole. KIND is `run`, or `study` for one whose only run is NEW.
"""

import os
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import jaxinfl as ji
from jaxinfl.models.findings import Findings
from jaxinfl.report import page
from jaxinfl.studies.fit.folder import claim, reclaim
from jaxinfl.studies.study import Place, claimed, finished, run_folder


def study(fit, folder, table):
    settings = fit._results.settings
    with claimed(Place(folder, overwrite=True), "sweep-trend", str(settings.seed)):
        reclaim(path := run_folder(folder, "base", settings, fit.data), settings, fit.data)
        with claim(path, settings, fit.data, resume=True, overwrite=False):
            fit._results.write_results(path)
        finished(Findings(f"Seed {settings.seed}", "", [], [], [], [], {table: fit.summary()}), True, folder)


def die_at(number):
    changes = count(1)

    def hook(event, _):
        if event in ("os.rename", "os.remove", "os.rmdir") and next(changes) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


if __name__ == "__main__":
    kind, old, new, out = sys.argv[1:]
    page.render = lambda contents, _: f"Seed {contents.seed}"
    (fit := ji.load(new)).save(Path(out).with_name("warm"))  # after which a save needs none of JAX's threads
    for number in count(1):
        folder = shutil.copytree(old, Path(out, str(number)))
        if not (child := os.fork()):
            die_at(number)
            fit.save(folder, overwrite=True) if kind == "run" else study(fit, folder, "summary")
            os._exit(0)
        if (status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])) != -signal.SIGKILL:
            sys.exit(status)
