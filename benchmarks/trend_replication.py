"""Run the five `trend` run files, and print the tables of docs/replication.md.

    python benchmarks/trend_replication.py --data-dir DIR --out FOLDER

Runs that FOLDER already holds are not repeated.
"""

import argparse
import subprocess
import sys
import tomllib
from pathlib import Path

import jaxinfl as ji
from jaxinfl.models.trend.sample import VARIANTS

MODELS = Path(__file__).parents[1] / "models"


def table(header: list[str], rows: list[list[str]]) -> None:
    print("", *(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]), sep="\n")


def against_paper(fit: ji.Fit, published: dict, name: str) -> list[str]:
    """The paper's median and band, and our median: in bold if, at the paper's three decimals, it is outside."""
    if name not in published:
        return ["", ""]
    theirs, ours = published[name], fit.summary().loc[name, "q50"]
    mark = "" if theirs["q16"] <= round(ours, 3) <= theirs["q84"] else "**"
    return ["{q50:.3f} ({q16:.3f}, {q84:.3f})".format(**theirs), f"{mark}{ours:.{3 + (abs(ours) < 0.03)}f}{mark}"]


def findings(fit: ji.Fit) -> list[str]:
    medians = fit.states().pivot(index="date", columns="state", values="q50")
    smoothing = f"{medians['xi'].mean():.2f}, {medians['xi']['2008Q4']:.2f}" if "xi" in medians else ""
    ends = [f"{medians[name].iloc[-1]:.2f}" for name in ("trend_inflation", "natural_rate")]
    return [*ends, smoothing, "{max_r_hat:.3f}, {min_ess_bulk:.0f}, {divergences}".format(**fit.diagnostics)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", required=True)
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    fits, published = {}, {}
    for variant in VARIANTS:
        file, out = MODELS / f"trend-{variant}.toml", arguments.out / variant
        command = [sys.executable, "-m", "jaxinfl", "fit", file, "--data-dir", arguments.data_dir, "--out", out]
        subprocess.run([*command, "--resume"], check=True, stdout=subprocess.DEVNULL)
        fits[variant], published[variant] = ji.load(out), tomllib.loads(file.read_text())["published"]
    for group in (["baseline", "no-survey", "no-smoothing"], ["constant"]):
        names = [name for name in published[group[0]] if name != "source"]
        rows = [[f"`{n}`", *(cell for v in group for cell in against_paper(fits[v], published[v], n))] for n in names]
        table(["Parameter", *(label for v in group for label in (f"`{v}`: paper", "ours"))], rows)
    header = [
        "Variant",
        "Trend inflation, 2019Q4",
        "Natural rate, 2019Q4",
        "`xi`: mean, 2008Q4",
        "R-hat, ESS, divergences",
    ]
    table(header, [[f"`{variant}`", *findings(fit)] for variant, fit in fits.items()])


if __name__ == "__main__":
    main()
