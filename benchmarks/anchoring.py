"""Seconds to an `anchoring` fit on the paper's sample, by each method.

    python benchmarks/anchoring.py --data-dir DIR [--samplers qml nuts] [--out FOLDER]

Every job is a process of its own, and starts with no compiled code. Run nothing else meanwhile. Needs Linux or macOS.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import measure

RUN_FILE = Path(__file__).parents[1] / "models" / "anchoring-joint.toml"
HEADER = (
    "| Method | Whole command, s | Compiling, s | Search and warm-up, s | Drawing, s | Peak memory, GB | Converged "
    "| Largest R-hat | Smallest ESS |"
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", required=True, help="the publishers' files")
    parser.add_argument("--samplers", nargs="+", default=["qml", "nuts"])
    parser.add_argument("--out", type=Path, help="where to keep the runs")
    arguments = parser.parse_args()
    print(HEADER, "|---" * (HEADER.count("|") - 1) + "|", sep="\n")
    for sampler in arguments.samplers:
        with TemporaryDirectory() as name:
            out = (arguments.out or Path(name)) / sampler
            command = ["fit", RUN_FILE, "--sampler", sampler, "--data-dir", arguments.data_dir, "--out", out]
            wall, gigabytes = measure(["-m", "jaxinfl", *command], Path(name) / "cache")
            found = json.loads((out / "diagnostics.json").read_text())
        seconds = " | ".join(f"{x:.0f}" for x in (wall, *found["seconds"].values()))
        mixing = "{max_r_hat:.3f} | {min_ess_bulk:.0f}".format(**found) if found["max_r_hat"] else "|"
        print(
            f"| `{sampler}` | {seconds} | {gigabytes:.2f} | {'yes' if found['converged'] else 'NO'} | {mixing} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
