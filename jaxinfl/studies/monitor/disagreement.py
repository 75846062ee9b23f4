"""Where two models' answers cannot both be near the truth."""

from collections.abc import Iterator
from itertools import combinations

import pandas as pd

from jaxinfl.studies.monitor.readings import Reading

_WORDS = {"underlying": "the long-run trend", "forecast": "the forecast", "slack": "the sign of slack"}


def disagreements(readings: list[Reading]) -> Iterator[str]:
    """A sentence for each pair whose 68% intervals do not meet, in the latest quarter that both have."""
    for topic, words in _WORDS.items():
        for pair in combinations((x for x in readings if topic in x.indicators and x.long_run), 2):
            tables = [_quarterly(reading.indicators[topic].bands) for reading in pair]
            quoted = [reading.indicators[topic].row.name.asfreq("Q") for reading in pair]
            date = max(quoted) if topic == "forecast" else min(quoted)
            if not all(date in table.index for table in tables):
                continue
            rows = {reading.label: table.loc[date] for reading, table in zip(pair, tables, strict=True)}
            low, high = sorted(rows.values(), key=lambda row: row["q50"])
            # Slack comes in different units, so only its sign can be compared.
            if low["q84"] < 0 < high["q16"] if topic == "slack" else low["q84"] < high["q16"]:
                sides = (
                    "{} has {q50:z.2f} ({q16:z.2f} to {q84:z.2f})".format(name, **row) for name, row in rows.items()
                )
                yield f"On {words} in {date}, {' and '.join(sides)}."


def _quarterly(bands: pd.DataFrame) -> pd.DataFrame:
    """A quarter's last month stands for it."""
    return bands.groupby(bands.index.asfreq("Q")).last()
