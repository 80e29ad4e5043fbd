"""kmlib shares its process and its disk: with the caller's own HiGHS, and with a cache that may be damaged."""

import os
import subprocess
import sys

import pytest

BESIDE_HIGHS = """
import highspy, numpy as np, kmlib
from kmlib.algorithms.textbook import textbook_lp

def own_model():
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("threads", 2)
    x = model.addVariable(0, 10)
    model.addConstr(2 * x <= 7)
    model.maximize(x)
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal and model.val(x) == 3.5

def ours():
    distances = np.random.default_rng(0).random((30, 20))
    assert np.isclose(kmlib.relax(distances, 4).value, textbook_lp(distances, 4).value)

FIRST(), SECOND(), FIRST()
"""


@pytest.mark.parametrize("order", [("ours", "own_model"), ("own_model", "ours")])
def test_the_callers_highs_keeps_its_threads(order):
    program = BESIDE_HIGHS.replace("FIRST", order[0]).replace("SECOND", order[1])
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_truncated_cache_file_costs_one_compilation(tmp_path, suffix):
    (tmp_path / "twice.py").write_text(
        "from kmlib.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
        "print(twice(21), len(twice.stats.cache_hits))"
    )

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, tmp_path / "twice.py"]
        return subprocess.check_output(command, env=environment, stderr=subprocess.STDOUT, text=True).split()

    run()
    [stored] = tmp_path.rglob(f"*{suffix}")
    stored.write_bytes(stored.read_bytes()[: stored.stat().st_size // 2])
    assert (run(), run()) == (["42", "0"], ["42", "1"])
