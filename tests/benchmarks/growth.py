"""What ten times the dimension, the population, the sessions or the history costs.

Dimension and population are grown for several algorithms, with the budget held. The server's
memory is counted from what it takes when empty.
"""

import argparse
import time

from benchmarks.measure import Goals, cost_of, megabytes, row, sandbox, table
from benchmarks.restart import fill

from support.api import Client, box

ALGORITHMS = ["de/rand/1/bin", "jde", "lshade", "lsrtde", "degl", "mde-pbx", "mde", "sbde"]

# "About ten": larger data falls out of the caches.
GOAL = 13


class Meter:
    """Starts a server, and measures the time and peak memory that follow."""

    def __init__(self, deopt, *flags):
        self.server = deopt.serve(*flags)
        self.api = Client(self.server.address, timeout=600)
        self.api.outcome(self.api.create({"problem": {"name": "sphere"}, "budget": 1}))
        self.empty = megabytes(self.server)

    def since(self, start):
        return time.perf_counter() - start, megabytes(self.server, "VmHWM") - self.empty


def run(algorithm, dimension, budget, population):
    spec = {"problem": {"name": "rastrigin", "dimension": dimension}, "budget": budget, "seed": 1}
    spec["algorithm"] = algorithm
    spec["settings"] = {"population": str(population)} if population else {}
    with sandbox() as deopt:
        meter, start = Meter(deopt, "--in-memory", "--threads=1"), time.perf_counter()
        meter.api.outcome(meter.api.create(spec))
        return meter.since(start)


def dimension(algorithm, size):
    return run(algorithm, size, 100_000, None if algorithm == "auto" else 100)


def population(algorithm, size):
    return run(algorithm, 30, 1_000_000, size)


def serve(sessions, evaluations):
    """Fills a server, reads all of it, kills it and starts it again. Yields the cost of each."""
    with sandbox() as deopt:
        meter = Meter(deopt, "--data=data")
        server, api, since = meter.server, meter.api, meter.since

        start = time.perf_counter()
        spec = box(30, algorithm="jde", budget=2 * evaluations)
        ids = [api.create(spec) for _ in range(sessions)]
        for session in ids:
            fill(api, session, evaluations)
        yield "fill", since(start)

        start = time.perf_counter()
        command = ["list"] if sessions > 1 else ["export", ids[0]]
        cost_of(deopt, *command, "--server", server.address)
        yield command[0], since(start)

        server.kill()
        server.wait()
        start = time.perf_counter()
        meter.server = deopt.serve("--data=data")
        api = Client(meter.server.address)
        assert api.Ask(session_id=ids[-1]).candidates
        yield "restart", since(start)
        assert api.progress(ids[-1]).evaluations == evaluations


def comparisons():
    for algorithm in ["auto", *ALGORITHMS]:
        yield f"Dimension 1,000, {algorithm}", *(dimension(algorithm, n) for n in (1000, 10_000))
    for algorithm in ALGORITHMS:
        yield f"Population 1,000, {algorithm}", *(population(algorithm, n) for n in (1000, 10_000))
    for label, small, large in [
        ("1,000 sessions", (1000, 100), (10_000, 100)),
        ("100,000 evaluations", (1, 100_000), (1, 1_000_000)),
    ]:
        for (step, less), (_, more) in zip(list(serve(*small)), serve(*large), strict=True):
            yield f"{label}, {step}", less, more


def main():
    argparse.ArgumentParser("scripts/benchmark growth", description=__doc__).parse_args()
    table("Case", "Time, s", "At ten times", "Ratio", "Memory, MB", "At ten times", "Ratio")
    times, memories = [], []
    for label, (t1, m1), (t10, m10) in comparisons():
        times.append(t10 / t1)
        memories.append(m10 / m1)
        row(
            label,
            f"{t1:.2f}",
            f"{t10:.2f}",
            f"{t10 / t1:.1f}",
            f"{m1:.1f}",
            f"{m10:.0f}",
            f"{m10 / m1:.1f}",
        )
    with Goals() as goals:
        goals.at_most(GOAL, max(times), "the greatest ratio of times")
        goals.at_most(GOAL, max(memories), "the greatest ratio of memory")


if __name__ == "__main__":
    main()
