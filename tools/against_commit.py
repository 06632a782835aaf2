"""Compare this checkout with a commit: the bits of their answers, and their times.

usage: .venv/bin/python tools/against_commit.py COMMIT [--bits | --times] [--only TEXT]

Each is built as pip builds it, and runs in a process of its own. The two take turns at each timed workload,
so that a drift in the machine's speed falls on both. The exit status is 1 if any answer differs.
A commit that lacks some of the queries can still be timed on the others, with --times and --only.
"""

from __future__ import annotations

import argparse
import functools
import hashlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TOP = Path(__file__).resolve().parent.parent
ROUNDS = 15


def serve() -> None:
    """Run in a worker: answer one line of standard input at a time."""
    import numpy as np
    import workloads

    # A table is made only when it is asked for, since an old commit may lack what the other one needs.
    tables = {"bits": functools.cache(workloads.answers), "times": functools.cache(workloads.timed)}
    for line in sys.stdin:
        table, _, name = line.rstrip("\n").partition(" ")
        if not name:
            print("\t".join(tables[table]()), flush=True)
            continue
        work = tables[table]()[name]
        start = time.perf_counter()
        result = work()
        elapsed = time.perf_counter() - start
        print(
            elapsed if table == "times" else hashlib.sha256(np.asarray(result).tobytes()).hexdigest(),
            flush=True,
        )


class Worker:
    """A process that has imported the raypick in `packages`."""

    def __init__(self, packages: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, __file__, "--serve"],
            env={**os.environ, "PYTHONPATH": str(packages), "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def ask(self, line: str) -> str:
        assert self._process.stdin
        assert self._process.stdout
        print(line, file=self._process.stdin, flush=True)
        return self._process.stdout.readline().rstrip("\n") or sys.exit(f"a worker stopped at: {line}")


def build(commit: str) -> Path:
    """Install a commit into a folder of build/, unless it is there."""
    name = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=TOP, text=True).strip()
    packages = TOP / "build" / f"commit-{name}"
    if not packages.exists():
        with tempfile.TemporaryDirectory() as sources:
            archive = subprocess.check_output(["git", "archive", name], cwd=TOP)
            subprocess.run(["tar", "-x", "-C", sources], input=archive, check=True)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", str(packages), sources], check=True)
    return packages


def compare_bits(old: Worker, new: Worker, names: list[str]) -> int:
    differing = [name for name in names if old.ask(f"bits {name}") != new.ask(f"bits {name}")]
    print(f"{len(names) - len(differing)} of {len(names)} answers have the same bits")
    for name in differing:
        print(f"  differs: {name}")
    return len(differing)


def compare_times(old: Worker, new: Worker, names: list[str]) -> None:
    print(f"{'median ms':<44}{'commit':>10}{'checkout':>10}{'speed-up':>10}")
    for name in names:
        rounds = [[float(side.ask(f"times {name}")) for side in (old, new)] for _ in range(ROUNDS + 1)][1:]
        before, after = (1e3 * statistics.median(column) for column in zip(*rounds, strict=True))
        ratio = statistics.median(first / second for first, second in rounds)
        print(f"{name:<44}{before:10.2f}{after:10.2f}{ratio:10.2f}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--bits", action="store_true", help="compare only the answers")
    parser.add_argument("--times", action="store_true", help="compare only the times")
    parser.add_argument("--only", default="", metavar="TEXT", help="the workloads with this in their name")
    options = parser.parse_args()
    subprocess.run(["make", "--silent", ".venv/built"], cwd=TOP, check=True)
    old, new = Worker(build(options.commit)), Worker(TOP / "python")

    def names(table: str) -> list[str]:
        return [name for name in new.ask(table).split("\t") if options.only in name]

    differing = 0 if options.times else compare_bits(old, new, names("bits"))
    if not options.bits:
        compare_times(old, new, names("times"))
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(serve() if sys.argv[1:] == ["--serve"] else main())
