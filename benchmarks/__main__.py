"""Run the benchmarks, each in a fresh process, and print Markdown tables."""

import argparse
import sys

from benchmarks import alone, peers, planning, points, reach, variants
from benchmarks.harness import data_folder, in_fresh_process
from kmlib.report import recorded
from kmlib.study.fingerprint import machine, versions

BENCHMARKS = {
    "optimum": peers.optimum,
    "spopt": peers.spopt,
    "lp": peers.lp,
    "pam": peers.pam,
    "fasterpam": peers.fasterpam,
    "proofs": alone.proofs,
    "large": alone.large,
    "scale": alone.scale,
    "first_call": alone.first_call,
    **points.BENCHMARKS,
    **reach.BENCHMARKS,
    **variants.BENCHMARKS,
    **planning.BENCHMARKS,
}
TOPICS = dict.fromkeys(points.BENCHMARKS, "scale") | dict.fromkeys(reach.BENCHMARKS, "reach")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench BENCH=", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; all if none is named")
    parser.add_argument("--every-k", action="store_true", help="large: all 44 published cases, not 9")
    parser.add_argument("--only", metavar="INSTANCE", help="large: one instance")
    parser.add_argument("--record", action="store_true", help="keep the rows that notebooks 11 and 12 show")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {min(unknown)!r}; choose from {', '.join(BENCHMARKS)}")
    if not (data_folder() / "expected").is_dir():
        sys.exit("Set KMLIB_DATA to a folder with orlib/, tsplib/ and expected/: see docs/performance.md.")
    print(machine(), *[f"{name} {version}" for name, version in versions().items()], sep="; ")
    for name in options.names or BENCHMARKS:
        print(f"\n## {name}: {BENCHMARKS[name].__doc__}\n", flush=True)
        arguments = [options.every_k, options.only] if name == "large" else []
        cores = points.CORES if name in (*points.BENCHMARKS, *reach.BENCHMARKS, "penalty") else 1
        rows = in_fresh_process(BENCHMARKS[name], *arguments, cores=cores)
        if options.record and rows:
            recorded.replace(name, rows, TOPICS.get(name, "variants"))


if __name__ == "__main__":
    main()
