"""Finished work is never redone, and changed code is never answered from the cache."""

import functools
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studying import CLOCK, cache, calls, logged, small_cases  # noqa: F401

import kmlib
from kmlib import study
from kmlib.study import cache as files
from kmlib.study.fingerprint import fingerprint, with_imports
from kmlib.study.plan import Plan


def test_only_what_is_new_is_computed(tmp_path):
    log = tmp_path / "log"
    mine = study.algorithm(logged, log=str(log))
    first = study.measure(small_cases(2), [mine, "pam"])
    assert len(calls(log)) == 2
    pd.testing.assert_frame_equal(study.measure(small_cases(2), [mine, "pam"]), first)
    wider = study.measure(small_cases(3, ks=(3, 4)), [mine, "reverse_greedy"], seed=1)
    assert len(calls(log)) == len(set(calls(log))) == 6
    assert wider["seconds"][0] == first["seconds"][0]


def test_an_edited_function_is_run_again(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    instance = small_cases(1)[0].build()
    for first in (0, 4):
        source = f"def start(): return {first}\ndef mine(instance, k): return range(start(), start() + k)\n"
        (tmp_path / "edited_module.py").write_text(source)
        importlib.invalidate_caches()
        module = importlib.reload(importlib.import_module("edited_module"))
        runs = study.measure(small_cases(1), [module.mine])
        assert runs["cost"].tolist() == [instance.cost(range(first, first + 3))]


@pytest.mark.parametrize(
    "source",
    [
        "def f(): return X",
        "LIMIT = X\ndef f(): return LIMIT",
        "def f(a=X): return a",
        "def f(*, a=X): return a",
        "def g(): return [X for _ in 'a']\ndef f(): return g() + f()",
        "f = (lambda a: lambda: a)(X)",
        "import numpy\nA = numpy.full(2000, 0); A[1000] = X\ndef f(): return A",
        "import pandas\nA = pandas.DataFrame({'a': ['b', 'X']})\ndef f(): return A",
        "class A:\n  @staticmethod\n  def g(): return X\ndef f(): return A.g()",
        "class A:\n  def __call__(self): return self.a\nf = A(); f.a = {'b', 'c', X}",
        "import dataclasses\n@dataclasses.dataclass\nclass A:\n  a: int = X\ndef f(): return A()",
        "import functools\nf = functools.partial(max, X)",
        "import functools\n@functools.cache\ndef g(): return X\ndef f(): return g()",
        "import numba\n@numba.njit\ndef g(): return X\ndef f(): return g()",
        "import contextlib\n@contextlib.contextmanager\ndef g(): yield X\ndef f(): return g()",
    ],
)
def test_a_fingerprint_follows_all_that_a_function_uses(source):
    def digest(value, before=""):
        namespace = {"__name__": "__main__"}
        exec(before + source.replace("X", str(value)), namespace)
        return fingerprint(namespace["f"]).digest

    assert digest(1) == digest(1, before="# moved down\nunrelated = 5\n") != digest(2)


def test_a_fingerprint_is_the_same_in_another_process():
    code = (
        "import kmlib; from kmlib.study.fingerprint import fingerprint\n"
        "def f(i, k): return kmlib.solve(i, k) if i.name in {'a', 'b', 'c', 'd'} else 0\n"
        "print(fingerprint(f).digest)"
    )
    printed = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(printed) == 1


@pytest.mark.parametrize(
    "source",
    [
        "import kmlib\ndef f(): return kmlib.jms",
        "import kmlib\ndef f(): return kmlib.algorithms.jms.jms",
        "def f():\n  from kmlib import jms",
        "from kmlib.study import catalogue\ndef f(): return catalogue.algorithm",
    ],
)
def test_a_fingerprint_follows_names_that_are_not_loaded_yet_or_have_moved(source):
    code = (
        f"from kmlib.study.fingerprint import fingerprint\n{source}\n"
        "import kmlib; vars(kmlib).pop('jms', None); before = fingerprint(f); kmlib.jms\n"
        "assert 'kmlib.algorithms.dual_ascent' in before.sources and fingerprint(f) == before"
    )
    exec(code, {"__name__": "__main__"})


def test_a_module_that_imports_kmlib_depends_on_every_algorithm_that_it_could_load():
    homes = {getattr(kmlib, name).__module__ for name in kmlib.__all__}
    assert homes <= with_imports("kmlib").keys()


def uses_jms(instance, k):
    return kmlib.jms(instance, k)


@pytest.mark.parametrize(
    ("file", "added", "changed"),
    [
        ("algorithms/reverse_greedy.py", "X = 1", {"reverse_greedy"}),
        ("algorithms/reverse_greedy.py", "# a comment", set()),
        ("algorithms/dual_ascent.py", "X = 1", {"jain_vazirani", "uses_jms"}),
        ("algorithms/charikar_li_sampling.py", "X = 1", {"charikar", "pam_equal_time"}),
        ("solver/median/lp.py", "X = 1", {"charikar", "pam_equal_time"}),
        ("data/read.py", "X = 1", set()),
        ("report/plots.py", "X = 1", set()),
        ("data/synthetic.py", "X = 1", {"cases"}),
    ],
)
def test_an_edit_to_kmlib_changes_the_keys_that_depend_on_it(file, added, changed, tmp_path, monkeypatch):
    def keys():
        plan = Plan(small_cases(1), seed=0)
        names = ["reverse_greedy", "jain_vazirani", "charikar", "pam", "pam_equal_time", uses_jms]
        found = {each.name: plan.step_keys[plan.add(each)] for each in map(study.algorithm, names)}
        return found | {"cases": plan.case_keys.tolist()}

    shutil.copytree(
        Path(kmlib.__file__).parent, tmp_path / "kmlib", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr("kmlib.study.fingerprint._ROOT", tmp_path)
    before = keys()
    with open(tmp_path / "kmlib" / file, "a") as source:
        source.write(f"\n{added}\n")
    assert {name for name, key in keys().items() if key != before[name]} == changed


def test_a_damaged_file_is_recomputed_with_a_notice(cache, capsys):  # noqa: F811
    measure = functools.partial(study.measure, small_cases(), ["pam", "charikar"])
    first = measure()
    truncated, emptied, altered, _ = sorted(cache.glob("*/*.parquet"))
    truncated.write_bytes(truncated.read_bytes()[:100])
    emptied.write_bytes(b"")
    content = bytearray(altered.read_bytes())
    content[60] ^= 1
    altered.write_bytes(content)
    capsys.readouterr()
    pd.testing.assert_frame_equal(measure().drop(columns=CLOCK), first.drop(columns=CLOCK))
    assert capsys.readouterr().err.count("is damaged") == 3
    measure()
    assert capsys.readouterr().err == ""


def test_many_files_are_merged_and_the_earliest_record_stays(tmp_path):
    for number in range(20):
        files.save(tmp_path, pd.DataFrame({"cost": [number, number]}, index=[-1, number]))
    expected = {-1: 0} | {number: number for number in range(20)}
    assert files.load(tmp_path)["cost"].to_dict() == expected
    assert len(list(tmp_path.glob("*.parquet"))) == 1
    assert files.load(tmp_path)["cost"].to_dict() == expected


@pytest.mark.parametrize("count", [5, 40_000])
def test_an_instance_is_known_by_its_numbers_however_they_are_held_or_used(count):
    points = np.random.default_rng(0).random((count, 2))
    instance = kmlib.Instance.from_points(points, points[:-1])
    before = fingerprint(instance).digest
    _ = instance.source.floor, instance.has_whole_costs
    assert fingerprint(instance).digest == before
    points[0, 0] /= 2
    assert fingerprint(kmlib.Instance.from_points(points, points[:-1])).digest != before
