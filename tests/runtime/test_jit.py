"""The first fit after installation, which compiles the kernels, against later ones."""

import os
import subprocess
import sys

FITS = """
import numpy as np
from fwstats import datasets, fwelnet

sim = datasets.simulate_setting1(0)
for y, family in [(sim.y, "gaussian"), (sim.y > np.median(sim.y), "binomial")]:
    res = fwelnet(y, sim.X, sim.Z, family=family).fit(cv=3)
    print(res.params.tolist(), res.cv.mean.tolist())
"""


def test_compiled_and_cached_kernels_give_the_same_digits(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiled = subprocess.check_output([sys.executable, "-c", FITS], env=env)
    assert list(tmp_path.rglob("*.nbc"))
    assert subprocess.check_output([sys.executable, "-c", FITS], env=env) == compiled
