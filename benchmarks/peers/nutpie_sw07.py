"""The peer: nutpie's NUTS, with its low-rank metric, on our own compiled gradient. It compares samplers alone.

It is spared the search for the modes: each chain starts at one of our draws. It draws no states.
"""

import sys
from time import perf_counter

import numpy as np

import jaxinfl as ji
from jaxinfl._runtime import usable_cores
from jaxinfl.inference.chains.driver import running
from jaxinfl.inference.functions import Functions
from jaxinfl.models.dsge.target import Marginal


def main(run: str, iterations: str, out: str) -> None:
    import jax
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    fit, started = ji.load(run), perf_counter()
    prepared = ji.model("dsge", "sw07").prepare(fit.data)
    ours = prepared.prior.position(
        {name: fit.posterior["posterior"][name].values.ravel() for name in prepared.prior.names}
    )
    with running(False):
        function, size = Functions(Marginal(), prepared, records=False).value_and_gradient, ours.shape[1]
        model = from_pyfunc(
            size,
            lambda: function,
            lambda *_: lambda x: {"x": np.array(x)},
            [np.dtype("float64")],
            [(size,)],
            ["x"],
            make_initial_point_fn=lambda seed: ours[seed % len(ours)].copy(),
        )
        compiled = perf_counter()
        asked = {
            "chains": 4,
            "cores": usable_cores(),
            "seed": 0,
            "progress_bar": False,
            "low_rank_modified_mass_matrix": True,
        }
        positions = nutpie.sample(model, draws=int(iterations), tune=400, **asked).posterior["x"].values
    seconds, draws = perf_counter() - compiled, jax.vmap(jax.vmap(prepared.prior.parameters))(positions)
    np.savez(out, seconds=seconds, compile=compiled - started, **draws)


if __name__ == "__main__":
    main(*sys.argv[1:])
