"""Dynare files: SW07's gradient beside the built-in model's, and a large model solved with no compiled code."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import jaxinfl as ji  # isort: skip  (sets XLA's flags)
import jax
import numpy as np

from benchmarks.likelihoods import in_turns
from benchmarks.measure import Row, figure, measure, with_spread
from benchmarks.samples import sample
from jaxinfl.cli import main as jaxinfl
from jaxinfl.inference.programs import compile_sampler
from tests.dsge.oracle import TYPICAL

# 25 economies of six nonlinear equations, whose technology spills over. Newton's method finds the steady state.
LARGE = """
@#define n = 25
parameters alpha beta delta rho; alpha = 0.33; beta = 0.99; delta = 0.025; rho = 0.9;
@#for j in 1:n
var c@{j} k@{j} y@{j} h@{j} i@{j} a@{j}; varexo e@{j};
@#endfor
@#for j in 1:n
model;
    1 / c@{j} = beta / c@{j}(+1) * (alpha * y@{j}(+1) / k@{j} + 1 - delta);
    (7 + @{j} / 10) * h@{j} * c@{j} = (1 - alpha) * y@{j} / h@{j};
    y@{j} = exp(a@{j}) * k@{j}(-1)^alpha * h@{j}^(1 - alpha);
    y@{j} = c@{j} + i@{j};
    k@{j} = (1 - delta) * k@{j}(-1) + i@{j};
    a@{j} = rho * a@{j}(-1) + 0.05 * a@{mod(j, n) + 1}(-1) + e@{j};
end;
initval; c@{j} = 0.8; k@{j} = 10; y@{j} = 1; h@{j} = 0.3; i@{j} = 0.2; end;
shocks; var e@{j}; stderr 0.01; end;
@#endfor
"""


def rows(data: Path, folder: Path) -> Iterator[Row]:
    (path := folder / "large.mod").write_text(LARGE)
    seconds, _ = measure("jaxinfl", ["solve", path, "--out", folder / "responses.csv"], folder / "cache")
    yield {"Job": "`solve` of 150 equations", "Whole command, s": figure(seconds)}

    assert not jaxinfl(
        ["dynare", "dsge", "--variant", "sw07", "--data", "sw07", f"--data-dir={data}", f"--out={folder}"]
    )
    jobs, table = [], sample("sw07", data)
    for model in (ji.model("dsge", "sw07"), ji.model(folder / "jaxinfl.mod")):
        given = {x: np.float64(TYPICAL[x]) for x in model.parameters()["name"]}, model.prepare(table)
        jobs.append(partial(compile_sampler(jax.jit(jax.value_and_grad(model.log_density)), *given), *given))
    built_in, imported = in_turns(jobs)
    yield {
        "SW07's gradient, built in, ms": figure(1000 * np.median(built_in)),
        "Imported, ms": figure(1000 * np.median(imported)),
        "Ratio": with_spread(imported / built_in, 0.1),
        "Gap in the value": f"{abs(float(jobs[0]()[0] - jobs[1]()[0])):.0e}",
    }
