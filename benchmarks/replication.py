"""Run the run files in models/, and print the tables of docs/replication.md.

    python benchmarks/replication.py --data-dir DIR --out FOLDER

Runs that FOLDER already holds are not repeated.
"""

import argparse
import subprocess
import sys
import tomllib
from pathlib import Path

import jaxinfl as ji

MODELS = Path(__file__).parents[1] / "models"
TABLES = [
    ["trend-baseline", "trend-no-survey", "trend-no-smoothing"],
    ["trend-constant"],
    ["persistence-ea-univariate", "persistence-us-univariate"],
    ["persistence-ea-multivariate", "persistence-us-multivariate"],
]


def table(header: list[str], rows: list[list[str]]) -> None:
    print("", *(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]), sep="\n")


def against_paper(fit: ji.Fit, published: dict, name: str) -> list[str]:
    """The paper's estimate and band, and our estimate: in bold if it is outside."""
    if name not in published:
        return ["", ""]
    centre, low, high = ("mean", "q05", "q95") if "mean" in published[name] else ("q50", "q16", "q84")
    theirs, ours = published[name], fit.summary().loc[name, centre]
    mark = "" if theirs[low] <= ours <= theirs[high] else "**"
    return [f"{theirs[centre]:g} ({theirs[low]:g}, {theirs[high]:g})", f"{mark}{ours:#.3g}{mark}"]


def trend_findings(fit: ji.Fit) -> list[str]:
    medians = fit.states().pivot(index="date", columns="state", values="q50")
    smoothing = f"{medians['xi'].mean():.2f}, {medians['xi']['2008Q4']:.2f}" if "xi" in medians else ""
    return [*(f"{medians[name].iloc[-1]:.2f}" for name in ("trend_inflation", "natural_rate")), smoothing]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-dir", required=True)
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    fits, published = {}, {}
    for file in sorted(MODELS.glob("*.toml")):
        out = arguments.out / file.stem
        if not (out / "report.html").exists():
            command = [sys.executable, "-m", "jaxinfl", "fit", file, "--data-dir", arguments.data_dir, "--out", out]
            subprocess.run([*command, "--resume"], check=True, stdout=subprocess.DEVNULL)
        fits[file.stem], published[file.stem] = ji.load(out), tomllib.loads(file.read_text())["published"]
        print(fits[file.stem], file=sys.stderr)
    for runs in TABLES:
        names = [name for name in published[runs[0]] if name != "source"]
        rows = [
            [f"`{n}`", *(cell for run in runs for cell in against_paper(fits[run], published[run], n))] for n in names
        ]
        table(["Parameter", *(label for run in runs for label in (f"`{run.split('-', 1)[1]}`: paper", "ours"))], rows)
    rows = [
        [f"`{run.removeprefix('trend-')}`", *trend_findings(fit)]
        for run, fit in fits.items()
        if run.startswith("trend")
    ]
    table(["Variant", "Trend inflation, 2019Q4", "Natural rate, 2019Q4", "`xi`: over dates, 2008Q4"], rows)


if __name__ == "__main__":
    main()
