"""Seconds to a converged `dsge` posterior, by sampler.

    python benchmarks/dsge.py --data-dir DIR [--variants sw07 al-2mu] [--samplers nuts rwmh smc surrogate]

Every job is a process of its own, with four chains. Run nothing else meanwhile. Needs Linux or macOS.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import ours, show, show_header

VARIANTS = {
    "sw07": ["dsge", "--variant", "sw07", "--data", "sw07"],
    "al-2mu": [Path(__file__).parents[1] / "models" / "dsge-al-2mu.toml", "--free-refusals", "10"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", required=True, help="the publishers' files")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--samplers", nargs="*", default=[], help="to set beside the default")
    arguments = parser.parse_args()
    show_header("Variant")
    for variant in arguments.variants:
        with TemporaryDirectory() as name:
            folder, options = Path(name), [*VARIANTS[variant], "--data-dir", arguments.data_dir]
            default = ours(options, folder / "default", folder / "cache")
            show(variant, "default, first run", default)
            for sampler in arguments.samplers:
                result = ours([*options, "--sampler", sampler], folder / sampler, folder / "cache")
                show(variant, f"`{sampler}`", result, default)


if __name__ == "__main__":
    main()
