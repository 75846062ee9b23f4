"""The readers on real files: how long each takes, and which of its series earn a warning or are refused.

python -m benchmarks.reading FOLDER...
"""

import sys
import time
from pathlib import Path

from benchmarks.measure import markdown
from jaxinfl.data.files.date_columns import Hints
from jaxinfl.data.files.user import found_in, grids_of
from jaxinfl.errors import InputError

_TABLES = (".csv", ".gz", ".xls", ".xlsx", ".mat", ".zip")

if __name__ == "__main__":
    rows = []
    for path in sorted(x for folder in sys.argv[1:] for x in Path(folder).rglob("*") if x.suffix in _TABLES):
        start, doubts, faults, found = time.perf_counter(), [], [], []
        try:
            found = found_in(*grids_of(path, []), Hints()).listed
        except InputError as error:
            faults.append(str(error))
        seconds = time.perf_counter() - start
        for item in found:
            try:
                doubts += [note.text for note in item.read(item.name)[1] if note.is_warning][:1]
            except InputError as error:
                faults.append(str(error))
        counts = {"Series": len(found), "Warned of": len(doubts), "Refused": len(faults), "Seconds": round(seconds, 2)}
        rows.append({"File": path.name, **counts, "First message": [*doubts, *faults, ""][0][:200]})
    print(markdown([{key: str(x) for key, x in row.items()} for row in rows]))
    print({key: sum(row[key] for row in rows) for key in ("Series", "Warned of", "Refused")}, len(rows), "files")
