"""Damaged model files must be solved or refused. For longer: python -m tests.dynare.fuzz SECONDS [FIRST_SEED]"""

import random
import re
import sys
import time
import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

import jaxinfl as ji
from jaxinfl.data.files.scripts import script_grids
from jaxinfl.models.dynare import choices, spec
from jaxinfl.models.dynare.source import from_file, from_record
from tests.dynare import models

TEXTS = [
    models.AR + "a = 2; for i = 1:2, disp('a'); end\nverbatim;\nfigure\nend;\nstoch_simul(order=1, loglinear) y;",
    models.GROWTH,
    models.NEUTRAL,
    f"@#define root = 1\n{models.LEVELS}estimation(datafile=cells, diffuse_filter, nobs=40, xls_range=A1:C9);",
    models.GAPS + "estimation(lik_init=2, presample=2);",
    models.NK.read_text(),
    '@#define f(x) = [i^2 for (i, j) in x * x when i in x]\n@#if !defined(a) && "ab"[1:2] < "c"\n'
    f"@#define b = f(1:3) | (array) 2\n@#elseif 0\n@#endif\n{models.AR}rho = @{{b[1]}} / 2;",
]
SCRIPT = "% data\nINIT__ = '1990Q1';\nm = [1 2; 3, NaN; 5 6];\ny = m(:,2);\nx = [1.5 ...\n 2 3]';\n"
_WORDS = [
    *["0", "-1", "1e999", "nan", "inf", "1e-320", "99999999999", "()", "[]", "/*", "*/", "@{", "@#", "...", "end;"],
    *"'\"$}\\é\x00#,;=^\n",
]


def damaged(text, rng):
    words = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        i, other = rng.randrange(len(words)), rng.choice([rng.choice(words), rng.choice(_WORDS), ""])
        alike = [x for x in words if x[:1].isdigit() == words[i][:1].isdigit() and x[:1].isalnum()]
        other = rng.choice(alike or [other]) if words[i][:1].isalnum() and rng.random() < 0.6 else other
        words[i : i + rng.choice([0, 1, 1, 1, 9])] = [other]
    return "".join(words)


def attempt(seed, folder):
    """As far as it goes without compiling."""
    rng = random.Random(seed)
    try:
        if seed % 10 == 0:
            return "read" * bool(script_grids("cells.m", damaged(SCRIPT, rng).encode()))
        (path := folder / "model.mod").write_text(damaged(rng.choice(TEXTS), rng), encoding="utf-8")
        source = from_file(path)
        assert from_record(source.record()) == source and source.spec
        options = {"beliefs": "ar2"} if seed % 3 == 0 else {}
        choices.check_learning(structure := choices.at(choices.chosen(source, options, False), {}))
        assert structure.roots
        spec.check_estimable(source.file)
        assert choices.estimable(source, choices.priors_of(source, {}, options), options).before >= 0
    except ji.InputError:
        return "refused"
    return "read"


if __name__ == "__main__":
    end, seed, faults = time.time() + float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0, set()
    with TemporaryDirectory() as scratch:
        while (started := time.time()) < end:
            try:
                attempt(seed := seed + 1, Path(scratch))
            except Exception as error:
                if (place := traceback.extract_tb(error.__traceback__)[-1][:2]) not in faults:
                    faults.add(place)
                    print(f"Seed {seed}:", *traceback.format_exception(error)[-4:])
            if time.time() - started > 2:
                print(f"Seed {seed} is slow.")
    print(f"Up to seed {seed}: {len(faults)} faults.")
