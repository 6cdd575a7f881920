"""What ten times the dimension, the population, the sessions or the history costs.

Dimension and population are grown for several algorithms, with the budget held. The server's
memory is counted from what it takes when empty.
"""

import argparse
import time

from benchmarks.measure import Goals, cost_of, megabytes, row, run_flags, sandbox, table
from benchmarks.restart import fill

from support.api import Client, box

ALGORITHMS = ["de/rand/1/bin", "jde", "lshade", "lsrtde", "degl", "mde-pbx", "mde", "sbde"]

# "About ten": larger data falls out of the caches.
GOAL = 13


def run(algorithm, **flags):
    with sandbox() as deopt:
        cost = cost_of(deopt, *run_flags(problem="rastrigin", algorithm=algorithm, **flags))
    return cost.cpu, cost.megabytes


def dimension(algorithm, size):
    if algorithm == "auto":
        return run(algorithm, dim=size, budget=20_000)
    return run(algorithm, dim=size, budget=100_000, set="population=100")


def population(algorithm, size):
    return run(algorithm, dim=30, budget=1_000_000, set=f"population={size}")


def serve(sessions, evaluations):
    """Fills a server, reads all of it, kills it and starts it again. Yields the cost of each."""
    with sandbox() as deopt:
        server = deopt.serve("--data=data")
        api, empty = Client(server.address), megabytes(server)

        def since(start):
            return time.perf_counter() - start, megabytes(server, "VmHWM") - empty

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
        server = deopt.serve("--data=data")
        api = Client(server.address)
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
            f"{m1:.0f}",
            f"{m10:.0f}",
            f"{m10 / m1:.1f}",
        )
    with Goals() as goals:
        goals.at_most(GOAL, max(times), "the greatest ratio of times")
        goals.at_most(GOAL, max(memories), "the greatest ratio of memory")


if __name__ == "__main__":
    main()
