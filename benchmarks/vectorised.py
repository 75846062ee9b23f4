"""Four chains on threads against many under `vmap`, on whatever devices JAX sees.

    python -m benchmarks.vectorised [--model trend] [--variant V] [--data demo] [--data-dir DIR] [--chains 16 64 256]

For a GPU, install JAX's CUDA build first, as in `pip install "jax[cuda12]"`. Run nothing else meanwhile.
"""

import argparse

import jaxinfl as ji
from benchmarks.measure import figure, markdown, say


def main() -> None:
    import jax

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="trend")
    parser.add_argument("--variant")
    parser.add_argument("--sampler")
    parser.add_argument("--data", default="demo")
    parser.add_argument("--data-dir")
    parser.add_argument("--chains", nargs="+", type=int, default=[16, 64, 256])
    arguments, rows, rates = parser.parse_args(), [], []
    table = ji.dataset(arguments.model, arguments.data, data_dir=arguments.data_dir)
    asked = {"variant": arguments.variant, "sampler": arguments.sampler, "progress": False}
    print(f"Devices: {', '.join(device.device_kind for device in jax.local_devices())}")
    for chains, vectorised in [(4, False), *((count, True) for count in arguments.chains)]:
        found = ji.fit(arguments.model, table, chains=chains, vectorised=vectorised, **asked).diagnostics
        seconds = found["seconds"]["warmup"] + found["seconds"]["sampling"]
        rates.append(found["min_ess_bulk"] / seconds)
        rows.append(
            {
                "Chains": f"{chains}"
                + ", on threads" * (not vectorised)
                + ", NOT CONVERGED" * (not found["converged"]),
                "Warm-up": f"{found['warmup']:,}",
                "Iterations": f"{found['iterations']:,}",
                "Sequential gradients": f"{found['sequential_gradients']:,}",
                "Divergences": f"{found['divergences']:,}",
                "Sampling, s": figure(seconds),
                "ESS": f"{found['min_ess_bulk']:,.0f}",
                "ESS a second, over threads'": f"{rates[-1] / rates[0]:.2f}",
            }
        )
        say(" | ".join(rows[-1].values()))
    print(markdown(rows))


if __name__ == "__main__":
    main()
