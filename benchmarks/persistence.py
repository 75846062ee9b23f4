"""Seconds to a converged `persistence` posterior on the euro-area sample, against Metropolis on statsmodels.

    python benchmarks/persistence.py --data-dir DIR

Every job is a process of its own, with four chains. Run nothing else meanwhile. Needs Linux or macOS.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import ours, peer, show, show_header

VARIANTS = {"multivariate": 25_000, "univariate": 10_000}  # and the peer's iterations of each chain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", required=True, help="the publishers' files")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    arguments = parser.parse_args()
    show_header("Variant")
    for variant in arguments.variants:
        with TemporaryDirectory() as name:
            folder, file = Path(name), Path(__file__).parents[1] / "models" / f"persistence-ea-{variant}.toml"
            options, cache = [file, "--data-dir", arguments.data_dir], folder / "cache"
            default = ours(options, folder / "cold", cache)
            show(variant, "default, first run", default)
            show(variant, "default, cached", ours([*options, "--seed", 1], folder / "warm", cache))
            for sampler in ("nuts", "rwmh"):
                show(variant, sampler, ours([*options, "--sampler", sampler], folder / sampler, cache), default)
            result = peer("persistence_rwmh.py", folder / "cold", [VARIANTS[variant]], cache)
            show(variant, "Metropolis on statsmodels", result, default)


if __name__ == "__main__":
    main()
