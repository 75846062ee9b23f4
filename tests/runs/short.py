"""The short run's command, and what it leaves."""

import jaxinfl as ji

COMMAND = "fit trend --start 1995Q1 --end 2007Q4 --chains 2 --warmup 60 --draws 40 --seed 3".split()  # noqa: SIM905
FILES = {"report.html", "summary.csv", "states.csv", "diagnostics.json", "posterior.nc", "run.toml", "data.csv"}


def draws(folder):
    return ji.load(folder).posterior["posterior"].to_dataset()
