"""The examples of docs/extending.md, run as a researcher's script outside the checkout."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

PAGE = Path(__file__).parents[2] / "docs" / "extending.md"


def test_the_examples_compare_a_new_algorithm(tmp_path):
    examples = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    script = tmp_path / "mine.py"
    script.write_text("\n".join([*examples, "runs.to_csv('runs.csv')", "gaps.to_csv('gaps.csv')"]))
    environment = os.environ | {"KMLIB_CACHE": str(tmp_path / "cache"), "PYTHONIOENCODING": "utf-8"}
    done = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    assert "far_first" in done.stdout and "points" in done.stdout

    runs, gaps = pd.read_csv(tmp_path / "runs.csv"), pd.read_csv(tmp_path / "gaps.csv")
    means = runs.groupby("algorithm")["gap_optimum"].mean()
    assert 0 <= means["multi_sample"] < means["far_first"]
    assert len(gaps) == 10
    assert (gaps["far_first"] != gaps["far_first_squared"]).any()
