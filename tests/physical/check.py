#!/usr/bin/python3
"""Checks the flux and its estimate on seeded bodies in a uniform field."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np

import bodies
from runs import run


def holds(name, value, relation, bound):
    is_true = value <= bound if relation == "<=" else value >= bound
    print(f"{'ok' if is_true else 'FAILED':8}{name}: {value:.3g} {relation} {bound:g}")
    return is_true


def run_all(options, jobs):
    with ThreadPoolExecutor(options.jobs) as pool:
        return list(pool.map(lambda job: run(options.program, *job), jobs))


def honesty(results):
    ratios = [result.estimate / result.error for result in results]
    silent = [r for r in results if r.error > 0.03 and not r.warnings]
    return [holds("least estimate / error", min(ratios), ">=", 0.7),
            holds("median estimate / error", np.median(ratios), "<=", 5),
            holds("errors above 3% without a warning", len(silent), "<=", 0)]


def reference(options):
    """The integral equation gives the uniform field within an ellipse."""
    a, b, turn, errors = 0.6, 0.05, 0.7, []
    body = bodies.Body(0.02 + 0.01j, a, b, turn)
    z = body.curve(np.linspace(0, 6, 50))
    for k in (1e-4, 20, 1e4):
        inside, _ = bodies.Plane("", [body], k).flux(np.column_stack([z.real, z.imag]))
        exact = -k * (a + b) * np.exp(1j * turn) * (
            np.cos(turn) / (a + k * b) - 1j * np.sin(turn) / (b + k * a))
        errors.append(abs(inside @ [1, 1j] / exact - 1).max())
    return [holds("error of the reference", max(errors), "<=", 1e-7)]


def against_raw(options, cases):
    """The results on fixed grids, and their errors over the raw flux's."""
    recovered, raw = (
        run_all(options, [
            (problem, {"Domain/Cells": cells, "Discretization/Degree": degree,
                       "Refinement/Feature levels": 0, "Flux recovery/Method": method})
            for problem, degree, cells in cases])
        for method in ("automatic", "none"))
    for (problem, degree, cells), ours, plain in zip(cases, recovered, raw):
        print(f"{problem.name:32} degree {degree}, {cells} cells: raw {plain.error:.1e}"
              f", recovered {ours.error:.1e}, estimated {ours.estimate:.1e}")
    return recovered, np.array([a.error / b.error for a, b in zip(recovered, raw)])


def tips(options):
    """Where a tip vanishes within a cell, the patches must not invent a flux."""
    problems = [bodies.seeded(seed) for seed in options.seeds or (113, 302)]
    recovered, gains = against_raw(options, list(product(problems, (1, 4), [32])))
    return [holds("largest recovered / raw error", gains.max(), "<=", 1.2),
            holds("runs without a warning",
                  sum(not result.warnings for result in recovered), "<=", 0)]


def fixed(options):
    """Recovery does no harm on grids that may not resolve the bodies."""
    # Sharper tips leave no digit to either flux, and have their own study.
    problems = [bodies.seeded(seed, 5) for seed in options.seeds or range(3)]
    cases = list(product(problems, range(1, 5), (32, 64)))
    recovered, gains = against_raw(options, cases)
    return [holds("largest recovered / raw error", gains.max(), "<=", 2),
            holds("share above 1.2", np.mean(gains > 1.2), "<=", 0.05),
            holds("median recovered / raw error", np.median(gains), "<=", 0.2),
            *honesty(recovered)]


def refined(options):
    """The error falls with each halving of the cells, and in 3D below the raw one."""
    problems = [bodies.seeded(seed, 5) for seed in options.seeds or [0]]
    results = run_all(options, [
        (problem, {"Domain/Cells": cells, "Discretization/Degree": degree,
                   "Refinement/Feature levels": 0})
        for problem, degree, cells in product(problems, (1, 3), (24, 48, 96))])
    errors = np.array([result.error for result in results]).reshape(-1, 3)
    falls = errors[:, :-1] / errors[:, 1:]
    _, gains = against_raw(options, [(bodies.seeded_spheroid(1), 2, 24)])
    return [holds("least fall of the error", falls.min(), ">=", 2),
            holds("recovered / raw error on a spheroid", gains[0], "<=", 0.3)]


def with_defaults(options, problems, aim):
    results = run_all(options, [(problem,) for problem in problems])
    for problem, result in zip(problems, results):
        print(f"{problem.name:32} error {result.error:.1e}, estimated "
              f"{result.estimate:.1e}, {result.unknowns} unknowns, "
              f"{result.cycles} cycles, {result.seconds:.2f} s")
    errors = [result.error for result in results]
    print(f"The median error is {np.median(errors):.2g}, and the median time "
          f"{np.median([result.seconds for result in results]):.2g} s.")
    return [holds("largest error", max(errors), "<=", aim),
            holds("warnings", sum(len(r.warnings) for r in results), "<=", 0),
            *honesty(results)]


def automatic(options):
    """With nothing set but the physics, the flux meets the aim."""
    needle = bodies.Body(0.02 - 0.03j, 0.6, 0.05, 0.3)
    pair = bodies.pair(np.random.default_rng(0), 0.02)
    problems = [bodies.Plane(f"{name}, k = {k:g}", shapes, k)
                for name, shapes in [("needle 12", [needle]), ("gap 0.02", pair)]
                for k in (1e-4, 1e4)]
    problems += map(bodies.seeded, options.seeds or range(6))
    return with_defaults(options, problems, 1e-3)


def spheroids(options):
    """The same in 3D."""
    problems = list(map(bodies.seeded_spheroid, options.seeds or [0]))
    return with_defaults(options, problems, 1e-2)


def main():
    studies = {
        f.__name__: f for f in (reference, fixed, tips, refined, automatic, spheroids)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("seeds", type=int, nargs="*", help="instead of the first few")
    parser.add_argument("--program", default="build/interflux")
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time")
    options = parser.parse_args()
    sys.exit(0 if all(studies[options.study](options)) else 1)


if __name__ == "__main__":
    main()
