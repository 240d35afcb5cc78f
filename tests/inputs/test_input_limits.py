"""Past the limits of size the refusal comes before the memory is used."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import fwstats

SCRIPT = """
import json, resource
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
import numpy as np, pandas as pd
from scipy import sparse
from fwstats import InputError, fwelnet

rng = np.random.default_rng(0)
n = 20_000
tall = pd.DataFrame(rng.normal(size=(n, 3)), columns=["y", "a", "b"])
tall = tall.assign(g=np.arange(n) % 400, h=np.arange(n) // 50, id=np.arange(n))
wide = pd.DataFrame(rng.normal(size=(20, n))).add_prefix("x").assign(y=np.arange(20))
cases = {
    "interaction": lambda: fwelnet.from_formula("y ~ a + C(g):C(h)", tall),
    "factor": lambda: fwelnet.from_formula("y ~ a + C(id)", tall),
    "contrast": lambda: fwelnet.from_formula("y ~ C(id, Sum)", tall),
    "spline": lambda: fwelnet.from_formula("y ~ bs(a, df=50000)", tall),
    "tensor": lambda: fwelnet.from_formula("y ~ te(bs(a, df=200), bs(b, df=200))", tall),
    "pairs": lambda: fwelnet.from_formula("y ~ .:.", wide),
    "triples": lambda: fwelnet.from_formula("y ~ .**3", wide.iloc[:, -301:]),
    "sets": lambda: fwelnet.from_formula("y ~ .", wide, {k: ["x1"] for k in range(100_001)}),
    "sparse": lambda: fwelnet.from_formula("y ~ .", wide, sparse.eye(n, 10**6)),
    "full": lambda: fwelnet(tall.y, tall[["a", "b"]], rng.normal(size=(2, 5_001))),
    "classes": lambda: fwelnet(np.arange(10**6) % 10**4, np.ones(10**6), family="multinomial"),
}
messages = {}
for name, build in cases.items():
    try:
        build()
    except InputError as error:
        messages[name] = str(error)
messages["peak"] = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
print(json.dumps(messages))
"""


@pytest.fixture(scope="module")
def messages():
    if sys.platform != "linux":
        pytest.skip("the cap on memory is set as Linux allows")
    root = Path(fwstats.__path__[0]).parent
    run = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, cwd=root, check=False)
    assert run.returncode == 0, run.stderr.decode()
    return json.loads(run.stdout)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("interaction", ["'C(g):C(h)'", "160,000 columns", "25.6 GB"]),
        ("factor", ["'C(id)'", "3.2 GB"]),
        ("contrast", ["'C(id, Sum)'", "3.2 GB"]),
        ("spline", ["bs(a, df=50000)", "GB"]),
        ("tensor", ["te(", "6.4 GB"]),
        ("pairs", ["'.:.'", "200,000,000 columns", "32.0 GB"]),
        ("triples", ["'.**3'", "4,500,550 terms"]),
        ("sets", ["Z", "100,001", "100,000"]),
        ("sparse", ["Z", "1,000,000", "100,000"]),
        ("full", ["Z", "5,001", "5,000"]),
        ("classes", ["classes", "80.0 GB"]),
    ],
)
def test_the_error_gives_the_size_and_the_cause(messages, case, words):
    for word in words:
        assert word in messages[case]


def test_the_refusals_use_little_memory(messages):
    assert messages["peak"] < 10**9
