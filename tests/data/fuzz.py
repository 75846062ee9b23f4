"""Damages sound files and run files at random, and keeps each that gives a traceback or takes long. CI runs only a few.

python -m tests.data.fuzz SECONDS FOLDER
"""

import contextlib
import io
import sys
import time
import traceback
from itertools import count
from pathlib import Path

import numpy as np

from jaxinfl.cli import main
from tests.data import layouts
from tests.data.test_offices import FILES

PIECES = [
    *b'" , ; \t \n \r - . : / # ( ) 0 9999 1e999 nan Q4 M13 Jan T23:00Z 00000 1700 2200-12-31 [ ] { } = true'.split(
        b" "
    ),
    *(text.encode() for text in ("\u0663", "\u00b2", "\u6708", "\0", " ", "9" * 5000, "[" * 3000, "a." * 3000, "date")),
]
RUN_FILE = b"""model = "trend"
target = { 1990Q1 = [0, 2] }
[data]
source = "demo"
start = "1985Q1"
exclude = ["2008Q4:2009Q1"]
[data.columns]
date_format = "day first"
inflation = { from = "inflation", times = 1, where = {}, dash = "zero" }
[options]
fat_tails = 5
[priors]
natural_rate = { mean = 6, variance = 2 }
[sampling]
seed = 0
"""


def damaged(content, rng):
    for _ in range(rng.integers(1, 5)):
        at, piece = int(rng.integers(len(content) + 1)), layouts.pick(rng, PIECES)
        end, lines = at + int(rng.integers(1, 30)), content.split(b"\n")
        content = layouts.pick(
            rng,
            [
                content[:at] + piece + content[at:],
                content[:at] + piece + content[end:],
                content[:end],
                content[at:],
                content.replace(content[at : at + 2] or b",", piece[:12]),
                b"\n".join(lines[i] for i in rng.permutation(len(lines))[: rng.integers(1, len(lines) + 1)]),
            ],
        )
    return content


def tried(seed, folder):
    """The file, after each command has read or refused it."""
    rng, path = np.random.default_rng(seed), folder / f"{seed}.{'csv' if seed % 4 else 'toml'}"
    if seed % 4 == 0:
        content, commands = RUN_FILE, [["data", "build", path]]
    else:
        own = layouts.written(seed, folder)[0]
        content = own.read_bytes() if seed % 2 else layouts.pick(rng, list(FILES.values()))[0].encode()
        content = content.replace(b"Index", b"inflation").replace(layouts.CODE.encode(), b"inflation")
        commands = [
            ["data", "show", path],
            ["data", "show", path, "--series", "1"],
            ["data", "build", "ucsv", "--data", path],
        ]
        own.unlink()
    path.write_bytes(damaged(content, rng))
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert {main([*map(str, command)]) for command in commands} <= {0, 2}
    return path


if __name__ == "__main__":
    stop, seen = time.monotonic() + float(sys.argv[1]), set()
    for seed in count():
        if (start := time.monotonic()) > stop:
            sys.exit(f"{seed} files tried")
        try:
            path = tried(seed, Path(sys.argv[2]))
            print(seed, "is slow") if time.monotonic() - start > 3 else path.unlink()
        except Exception:
            if (text := traceback.format_exc(limit=-2)).splitlines()[-3] not in seen:
                seen.add(text.splitlines()[-3])
                print(seed, text[-700:], flush=True)
