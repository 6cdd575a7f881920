"""The time and memory to restart a killed server, with a long history and with ten times that.

A restart lasts from starting the process to getting the session's next candidate. Results are
random numbers, so the search never converges and every point is a new one.
"""

import argparse
import random
import time

from benchmarks.measure import megabytes, sandbox

from support.api import Client, box

BATCH = 2000


def fill(api, session, evaluations):
    rng = random.Random(1)
    while evaluations:
        candidates = api.Ask(session_id=session, count=min(BATCH, evaluations)).candidates
        assert candidates, "the session gave no candidate"
        results = [{"candidate_id": each.id, "value": rng.random()} for each in candidates]
        api.Tell(session_id=session, results=results)
        evaluations -= len(results)


def measure(options, evaluations):
    """Returns the restart's seconds, its peak memory and the size of the data, in megabytes."""
    with sandbox() as deopt:
        server = deopt.serve("--data", "data")
        api = Client(server.address)
        spec = box(options.dimension, algorithm=options.algorithm, budget=2 * evaluations)
        session = api.create(spec)
        fill(api, session, evaluations)
        server.kill()
        server.wait()
        stored = sum(file.stat().st_size for file in (deopt.directory / "data").iterdir()) / 1e6

        start = time.perf_counter()
        server = deopt.serve("--data", "data")
        api = Client(server.address)
        assert api.Ask(session_id=session, count=1).candidates
        seconds = time.perf_counter() - start
        assert api.progress(session).evaluations == evaluations
        return seconds, megabytes(server, "VmHWM"), stored


def main():
    parser = argparse.ArgumentParser("scripts/benchmark restart", description=__doc__)
    parser.add_argument("--algorithm", default="jde", help="[%(default)s]")
    parser.add_argument("--dimension", type=int, default=30, help="[%(default)s]")
    parser.add_argument("--evaluations", type=int, default=100_000, help="[%(default)s]")
    options = parser.parse_args()

    print("| Evaluations | Restart, s | Peak memory, MB | On disk, MB |\n|---|---|---|---|")
    rows = []
    for evaluations in (options.evaluations, 10 * options.evaluations):
        rows.append(measure(options, evaluations))
        print("| {:,} | {:.2f} | {:.0f} | {:.0f} |".format(evaluations, *rows[-1]), flush=True)
    ratios = (long / short for short, long in zip(*rows, strict=True))
    print("| Ratio | {:.1f} | {:.1f} | {:.1f} |".format(*ratios))


if __name__ == "__main__":
    main()
