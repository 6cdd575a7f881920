"""CPU time for each evaluation: beside pagmo, among the papers' algorithms, and beside SciPy.

deopt's time is that of the whole `deopt run` process. Of several runs, the quickest counts.
"""

import argparse
import subprocess
import time

import numpy as np
from benchmarks.measure import PROGRAMS, Goals, cost_of, row, run_flags, sandbox, table
from scipy.optimize import differential_evolution, rosen

from support.processes import BINARY

CLASSIC = "de/rand/1/bin"
PAPERS = ["degl", "delg", "mde-pbx", "mde", "sbde"]
BOUNDS = {"rosenbrock": (-5, 10), "rastrigin": (-5.12, 5.12), "ackley": (-15, 30)}


def rastrigin(x):
    return np.sum(x * x + 10 - 10 * np.cos(2 * np.pi * x), axis=0)


def ackley(x):
    radius, ripple = np.sqrt(np.mean(x * x, axis=0)), np.mean(np.cos(2 * np.pi * x), axis=0)
    return 20 + np.e - 20 * np.exp(-0.2 * radius) - np.exp(ripple)


def deopt_nanoseconds(deopt, algorithm, problem, dimension=30):
    budget = 150_000_000 // dimension
    bounds = "{}:{}".format(*BOUNDS[problem])
    flags = run_flags(
        algorithm=algorithm, problem=problem, dim=dimension, bounds=bounds, budget=budget
    )
    return 1e9 * cost_of(deopt, *flags).cpu / budget


def scipy_nanoseconds(problem, dimension, vectorized):
    """DE/rand/1/bin with the settings of deopt's."""
    objective = {"rosenbrock": rosen, "rastrigin": rastrigin, "ackley": ackley}[problem]
    members = np.random.default_rng(1).uniform(*BOUNDS[problem], (100, dimension))
    settings = {"strategy": "rand1bin", "mutation": 0.5, "recombination": 0.9, "init": members}
    settings |= {"updating": "deferred", "vectorized": vectorized, "tol": 0, "polish": False}
    start = time.process_time()
    result = differential_evolution(
        objective, [BOUNDS[problem]] * dimension, maxiter=100, rng=1, **settings
    )
    return 1e9 * (time.process_time() - start) / (len(members) * (result.nit + 1))


def compare_papers(deopt, repeats, goals):
    table("Problem", "Classic DE, ns", *PAPERS)
    ratios = []
    for problem in BOUNDS:
        rounds = [
            [deopt_nanoseconds(deopt, algorithm, problem) for algorithm in (CLASSIC, *PAPERS)]
            for _ in range(repeats)
        ]
        classic, *others = np.min(rounds, axis=0)
        ratios += (each / classic for each in others)
        row(problem, f"{classic:.0f}", *(f"{each / classic:.1f}" for each in others))
    goals.at_most(4, max(ratios), "the greatest cost over that of classic DE")


def compare_scipy(deopt):
    table("Problem", "D", "deopt, ns", "SciPy, ns", "Ratio", "Vectorized, ns", "Ratio")
    for dimension in (30, 1000):
        for problem in BOUNDS:
            ours = deopt_nanoseconds(deopt, CLASSIC, problem, dimension)
            plain, vectorized = (scipy_nanoseconds(problem, dimension, v) for v in (False, True))
            figures = (ours, plain, plain / ours, vectorized, vectorized / ours)
            row(problem, dimension, *(f"{each:,.0f}" for each in figures))


def main():
    parser = argparse.ArgumentParser("scripts/benchmark engine", description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="[%(default)s]")
    repeats = parser.parse_args().repeats

    with Goals() as goals, sandbox() as deopt:
        command = [PROGRAMS / "engine_benchmark", f"--binary={BINARY}", f"--repeats={repeats}"]
        goals.check(subprocess.run(command).returncode == 0, "the goals beside pagmo")
        compare_papers(deopt, repeats, goals)
        compare_scipy(deopt)


if __name__ == "__main__":
    main()
