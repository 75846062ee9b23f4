"""Print the tables of docs/speed.md. All the parts take over an hour on two cores.

Run nothing else meanwhile. Needs Linux. A peer that is not installed is left out, with a message.
"""

import argparse
import platform
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import imported, likelihoods, origins, posteriors, scaling, update
from benchmarks.measure import markdown, say
from jaxinfl._runtime import usable_cores

PARTS = {"jobs": posteriors.jobs, "likelihoods": likelihoods.rows, **posteriors.PARTS}
PARTS |= {"imported": imported.rows, "origins": origins.rows, "update": update.rows, "scaling": scaling.rows}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("--data-dir", type=Path, required=True, help="the publishers' files")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--out", type=Path, help="a new folder in which to keep the runs")
    arguments, tables = parser.parse_args(), defaultdict(list)
    print(f"{usable_cores()} cores, Python {platform.python_version()}, JAX {version('jax')}", flush=True)
    with TemporaryDirectory() as scratch:
        try:
            for part in arguments.parts:
                (folder := (arguments.out or Path(scratch)).resolve() / part).mkdir(parents=True)
                for row in PARTS[part](arguments.data_dir.resolve(), folder):
                    say(" | ".join(row.values()))
                    tables[tuple(row)].append(row)
        finally:
            print(*map(markdown, tables.values()), sep="\n")


main()
