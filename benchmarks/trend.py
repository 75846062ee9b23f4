"""Seconds to a converged `trend` posterior, against the paper's sampler and NumPyro's NUTS.

    python benchmarks/trend.py --data-dir DIR

Every job is a process of its own, with four chains. Run nothing else meanwhile. Needs Linux or macOS.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import ours, peer, show, show_header

SETS = {"demo": [], "ea": ["--start", "1990Q1", "--end", "2019Q4"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", default=".", help="the publishers' files, for `ea`")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--paper-sweeps", type=int, default=150_000, help="of each chain, after warm-up")
    parser.add_argument("--nuts-iterations", type=int, default=500, help="of warm-up, and again of sampling")
    arguments = parser.parse_args()
    show_header("Data")
    for data in arguments.sets:
        with TemporaryDirectory() as name:
            folder, options = Path(name), ["trend", "--data", data, "--data-dir", arguments.data_dir, *SETS[data]]
            default = ours(options, folder / "cold", folder / "cache")
            show(data, "tuned, first run", default)
            show(data, "tuned, cached", ours([*options, "--seed", 1], folder / "warm", folder / "cache"))
            paper = [*options, "--sampler", "paper", "--draws", arguments.paper_sweeps]
            show(data, "paper", ours(paper, folder / "paper", folder / "cache"), default)
            for coordinates in ("centred", "non-centred"):
                nuts = peer(
                    "trend_nuts.py", folder / "cold", [coordinates, arguments.nuts_iterations], folder / "cache"
                )
                show(data, f"NumPyro NUTS, {coordinates}", nuts, default)


if __name__ == "__main__":
    main()
