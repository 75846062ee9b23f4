"""Several runs' estimates, side by side."""

from collections.abc import Mapping

import pandas as pd

from jaxinfl.models.brief import Chart, Line, Section, Table

Frames = Mapping[str, pd.DataFrame]  # by the run's label


def stacked(frames: Frames) -> pd.DataFrame:
    return pd.concat(frames, names=["run"]).reset_index("run").reset_index(drop=True)


def state_sections(states: Frames) -> list[Section]:
    """A chart for each state that two runs have, with the intervals of the first of them."""
    charts: list[Chart] = []
    for name in dict.fromkeys(name for frame in states.values() for name in frame["state"].unique()):
        paths = {label: frame[frame["state"] == name].set_index("date") for label, frame in states.items()}
        (label, bands), *others = ((label, path) for label, path in paths.items() if len(path))
        if lines := tuple(Line(other, path["q50"], "other") for other, path in others):
            charts.append(
                Chart(name, name, f"medians, with the intervals of {label}", bands, label, lines, wide=not charts)
            )
    return [Section("States", "Every date is estimated from the run's whole sample.", charts)] if charts else []


def parameter_section(summaries: Frames) -> Section:
    cell = "{0.q50:#.3g} ({0.q16:#.3g}, {0.q84:#.3g})".format
    names = list(dict.fromkeys(name for frame in summaries.values() for name in frame["parameter"]))
    cells = {label: {row.parameter: cell(row) for row in frame.itertuples()} for label, frame in summaries.items()}
    table = pd.DataFrame(cells).reindex(names).fillna("").reset_index(names="Parameter")
    return Section("Parameters", "", tables=[Table("Medians, with 68% intervals", table)])
