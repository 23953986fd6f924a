"""How often the search finds the optimum: `python benchmarks/search.py [families | studies] [SEEDS]`."""

import runpy
import sys
from pathlib import Path

import numpy as np

import femopnorm as fo
from femopnorm.bounds.run import SIGNS, Run
from femopnorm.bounds.searches import hazard, norm, search
from femopnorm.bounds.solve import one_thread
from femopnorm.search import minimize
from femopnorm.study.problem import Problem
from femopnorm.text.display import table

ROOT = Path(__file__).parent.parent


def families(seeds):
    """A hit is within 0.002 of the brute-force optimum; the costs stand for logarithms."""
    family = runpy.run_path(str(ROOT / "tests/search/landscapes.py"))
    dimensions, hits = family["DIMENSIONS"], {}
    for kind, dimension in family["CASES"]:
        cases = (family["landscape"](kind, dimension, seed) for seed in range(seeds))
        gaps = [minimize(cost, dimension, seed=seed).cost - least for seed, (cost, least) in enumerate(cases)]
        hits[kind, dimension] = str(sum(gap < 2e-3 for gap in gaps))
    rows = [[kind, *(hits.get((kind, d), "") for d in dimensions)] for kind in family["KINDS"]]
    print(f"Hits of {seeds}")
    print(table([["axes", *map(str, dimensions)], *rows]))


def studies(seeds):
    """A hit has all four searches within 0.1 % (norm) or 1 % (hazard) of the best that any seed found."""
    for path in sorted((ROOT / "studies").glob("*.toml")):
        problem, found, remembered = Problem(fo.load(path)), [], {}
        for seed in range(seeds):
            run = Run(problem.model, fo.Analysis(seed=seed), fo.Runner())
            run.evaluator._measures = remembered  # saves time, and tells the search nothing
            heights = []
            for column, goal in enumerate((norm, hazard)):
                for side, sign in SIGNS.items():
                    point = search(run, problem.box, side, goal)
                    heights.append(sign * run.evaluator.measures([point])[0][column])
            found.append(heights)
        misses = np.max(found, axis=0) - found
        print(f"{path.stem}: {(misses < [1e-3, 1e-3, 1e-2, 1e-2]).all(axis=1).sum()} of {seeds}", flush=True)


if __name__ == "__main__":
    with one_thread():
        for name in sys.argv[1:2] or ["families", "studies"]:
            {"families": families, "studies": studies}[name](int(sys.argv[2]) if sys.argv[2:] else 100)
