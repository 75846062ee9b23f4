"""Dynare itself, on Octave."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

EXAMPLES = Path("/usr/share/doc/dynare/examples")  # which are GPL, and are only read
needed = pytest.mark.skipif(
    not (shutil.which("octave") and (EXAMPLES / "fs2000.mod").exists()), reason="needs Debian's dynare and dynare-doc"
)

RESPONSES = """
stoch_simul(order=1, irf=40, nograph, noprint, nomoments, irf_plot_threshold=0{});
found = struct('irfs', oo_.irfs, 'steady', oo_.dr.ys(1:M_.orig_endo_nbr));
"""
# At the initial values, and without the filter's early switch to its steady state.
POSTERIOR = """
options_.riccati_tol = 0;
estimation({}, mode_compute=0, mh_replic=0, nograph, plot_priors=0);
options_.qz_criterium = 1 + 1e-6 * sign(options_.diffuse_filter + options_.lik_init - 1.5);
point = set_prior(estim_params_, M_, options_);
found = struct('point', point);
found.posterior = -dsge_likelihood(point, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, prior_bounds(bayestopt_, 0), oo_);
found.prior = priordens(point, bayestopt_.pshape, bayestopt_.p6, bayestopt_.p7, bayestopt_.p3, bayestopt_.p4);
found.names = bayestopt_.name;
"""  # noqa: E501


def run(folder, text, timeout=600):
    """What the text leaves in `found`."""
    (folder / "oracle.mod").write_text(f"{text}\nsave('-v7', 'found.mat', 'found');\n")
    command, environment = ["octave", "--eval", "dynare oracle console"], os.environ | {"OMP_NUM_THREADS": "1"}
    said = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=timeout)
    assert (folder / "found.mat").exists(), said.stdout[-3000:] + said.stderr[-3000:]
    return loadmat(folder / "found.mat", simplify_cells=True)["found"]


def point_of(found, parameters):
    """Under our names."""
    names = [x.replace(",", "").replace(" ", "_") for x in np.atleast_1d(found["names"])]
    names = [x if x in parameters else f"stderr_{x}" for x in names]
    return dict(zip(names, map(float, np.atleast_1d(found["point"])), strict=True))
