"""Wall time on two threads against one: for a study, and for one session on a costly problem.

Two processes side by side show what the machine allows. Of several runs, the quickest counts.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measure import Goals, cost_of, row, run_flags, sandbox, table

from support.api import Client

STUDY = """
runs = 10
budget = "10000D"
algorithm = [{ name = "de/rand/1/bin" }, { name = "jde" }, { name = "degl" }, { name = "mde-pbx" }]
problem = [{ name = "rosenbrock" }, { name = "rastrigin" }, { name = "cec2005-f10" }]
"""
COMPOSITION = "cec2005-f18"


def study(threads):
    with sandbox() as deopt:
        file = deopt.spec(STUDY, name="study.toml")
        return cost_of(deopt, "compare", file, "--out=out", f"--threads={threads}").wall, None


def session(threads):
    with sandbox() as deopt:
        api = Client(deopt.serve("--in-memory", f"--threads={threads}").address)
        spec = {"problem": {"name": COMPOSITION, "dimension": 30}, "algorithm": "de/rand/1/bin"}
        start = time.perf_counter()
        state, _ = api.outcome(api.create(spec | {"budget": 1_000_000, "seed": 1}))
        return time.perf_counter() - start, state.progress.best


def processes(count):
    """The same work in each of two processes, `count` at a time."""
    flags = run_flags(problem="rastrigin", algorithm="mde", budget=10_000_000)
    with sandbox() as deopt, ThreadPoolExecutor(count) as pool:
        start = time.perf_counter()
        list(pool.map(lambda _: cost_of(deopt, *flags), range(2)))
        return time.perf_counter() - start, None


def compare(label, work, repeats):
    """Returns the gain, and whether every run had the same result."""
    ones, twos = zip(*((work(1), work(2)) for _ in range(repeats)), strict=True)
    one, two = (min(seconds for seconds, _ in runs) for runs in (ones, twos))
    row(label, f"{one:.2f}", f"{two:.2f}", f"{one / two:.2f}")
    return one / two, all(result == ones[0][1] for _, result in ones + twos)


def main():
    parser = argparse.ArgumentParser("scripts/benchmark threads", description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="[%(default)s]")
    repeats = parser.parse_args().repeats

    table("Work", "1 thread, s", "2 threads, s", "Ratio")
    compare("Two separate processes", processes, repeats)
    study_gain, _ = compare("A study of 120 runs", study, repeats)
    session_gain, same = compare(f"One session on {COMPOSITION}", session, repeats)
    with Goals() as goals:
        goals.at_least(1.8, study_gain, "the study's gain")
        goals.at_least(1.6, session_gain, "the session's gain")
        goals.check(same, "the session has the same result on either")


if __name__ == "__main__":
    main()
