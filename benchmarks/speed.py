"""femopnorm beside its peers, in one run: `python benchmarks/speed.py [NAME ...]`.

It needs the `peers` extra, a quiet machine and about five minutes.
"""

import compileall
import os
import subprocess
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from peers import opensees_eigen, openturns_subset

import femopnorm as fo
from femopnorm.bounds.solve import one_thread
from femopnorm.mapping.transient.karhunen_loeve import expanded
from femopnorm.structures.system import System
from femopnorm.study.problem import Problem

STUDIES = Path(__file__).parent.parent / "studies"


def report(work, figure, target, met):
    print(f"{work}: {figure} (target: {target}) {'met' if met else 'MISSED'}", flush=True)


def timed(work, repeats=3):
    """The median of a few runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def process(*arguments, repeats=3):
    """Seconds and peak gigabytes of a whole Python process."""
    # A small launcher stands between, as a child starts with its parent's peak memory.
    launcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    line = [sys.executable, "-c", launcher, sys.executable, *map(str, arguments)]
    runs = [[float(word) for word in subprocess.check_output(line).split()] for _ in range(repeats)]
    seconds, peak = np.median(runs, axis=0)
    return seconds, peak / (1e9 if sys.platform == "darwin" else 1e6)


def command(name):
    return process("-m", "femopnorm", "run", STUDIES / f"{name}.toml")


def one_norm(problem):
    """Seconds for the norm at a new point of the box."""
    points = [problem.box.at(unit) for unit in np.random.default_rng(0).random((400, len(problem.box.free)))]
    with one_thread():
        return timed(lambda: [problem.model(values).norm for values in points]) / len(points)


def plate():
    imports, _ = process("-c", "import numpy, scipy, skfem, meshio", repeats=7)
    seconds, _ = process("-m", "femopnorm", "run", STUDIES / "clamped_plate.toml", repeats=7)
    ratio = seconds / imports
    report(
        "Plate, whole process",
        f"{seconds:.2f} s, {ratio:.1f} times the imports' {imports:.2f} s",
        "2",
        ratio <= 2,
    )
    seconds, _ = process("-m", "femopnorm", "--help", repeats=7)
    report("--help", f"{seconds:.2f} s", "0.3 s", seconds <= 0.3)


def oscillator():
    seconds, _ = command("oscillator")
    report("Oscillator, whole process", f"{seconds:.2f} s", "3 s", seconds <= 3)
    study = fo.load(STUDIES / "oscillator.toml")
    problem = Problem(study)
    centre = problem.model(problem.box.centre)
    with one_thread():  # in turns, so that a change in the machine's pace touches both
        turns = [(one_norm(problem), timed(lambda: expanded(centre, 0.99).norm, 1)) for _ in range(5)]
    fast, alone = np.median(turns, axis=0)
    figure = f"{fast * 1e3:.3f} ms, {alone / fast:,.0f} times faster than {alone:.2f} s, both on one core"
    report("Oscillator, one norm", figure, "5,000", alone / fast >= 5000)

    ours, peer = timed(study.run), []
    for vertex in np.random.default_rng(0).integers(2, size=(4, len(problem.box.free))):
        values = problem.box.at(vertex.astype(float))
        seconds, pf, cov = openturns_subset(problem.model(values))
        own = study.with_parameters(**values).run().upper
        print(
            f"  OpenTURNS {pf:.3g}, cov {cov:.0%}, {seconds:.1f} s; femopnorm {own.pf:.3g}, cov {own.cov:.0%}"
        )
        peer.append(seconds)
    ratio = 128 * np.mean(peer) / ours
    figure = f"{ours:.2f} s, {ratio:,.0f} times faster than 128 vertices at {np.mean(peer):.1f} s (4 timed)"
    report("Oscillator, both bounds", figure, "1,000", ratio >= 1000)


def building():
    seconds, memory = command("building_13")
    report(
        "Building, whole process",
        f"{seconds:.1f} s, {memory:.2f} GB",
        "20 s, 1 GB",
        seconds <= 20 and memory < 1,
    )
    problem = Problem(fo.load(STUDIES / "building_13.toml"))
    peer, frequencies = opensees_eigen(problem)
    own = problem.system.modes(3)[0] / (2 * np.pi)
    print(f"  Hz: OpenSeesPy {frequencies[:3].round(4)}, femopnorm {own.round(4)}")
    report(
        "Building, against one eigen analysis",
        f"{seconds:.1f} s against {peer:.1f} s",
        "no slower",
        seconds <= peer,
    )
    fast, anew = one_norm(problem), timed(lambda: System(problem.system.assembly, problem.box).modes(12))
    figure = f"{fast * 1e3:.2f} ms, {anew / fast:,.0f} times faster than {anew:.2f} s"
    report("Building, one norm", figure, "500", anew / fast >= 500)


def refinement():
    for name in ("clamped_plate", "oscillator", "building_13"):
        study = fo.load(STUDIES / f"{name}.toml")
        turns = [
            [study.run(method=method).seconds for method in ("operator_norm", "refined")]
            for _ in range(3 if "building" in name else 9)
        ]
        plain, refined = np.median(turns, axis=0)
        report(
            f"Refined, {name}",
            f"{refined / plain:.2f} times operator_norm's {plain:.2f} s",
            "2",
            refined <= 2 * plain,
        )


def steps():
    study, costs = fo.load(STUDIES / "oscillator.toml"), []
    for step in (0.01, 0.001):
        finer = study.replace(time=study.time.replace(step=step))
        seconds = timed(finer.run)
        tracemalloc.start()
        finer.run()
        costs.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    longer, larger = np.divide(costs[1], costs[0])
    figure = f"{longer:.1f} times the time, {larger:.1f} times the memory"
    report("Ten times the steps", figure, "15 and 10", longer <= 15 and larger <= 10)


def large_building():
    study = f"import femopnorm as fo; s = fo.load({os.fspath(STUDIES / 'building_13.toml')!r});"
    study += "s = s.replace(structure=s.structure.replace(element_size=0.3));"
    seconds, memory = process("-c", study + "s.run()", repeats=1)
    alone = "from femopnorm.study.problem import Problem; import time; y = Problem(s).system;"
    alone += "t = time.perf_counter(); y.solve; print(y.size, time.perf_counter() - t)"
    dofs, once = map(float, subprocess.check_output([sys.executable, "-c", study + alone]).split())
    figure = f"{seconds:.0f} s, {seconds / once:.1f} times one factorization's {once:.1f} s, {memory:.1f} GB"
    report(
        f"Building with {dofs:,.0f} degrees of freedom", figure, "5, 8 GB", seconds <= 5 * once and memory < 8
    )


if __name__ == "__main__":
    compileall.compile_dir(Path(fo.__file__).parent, quiet=1)  # as installing it does
    works = {work.__name__: work for work in (plate, oscillator, building, refinement, steps, large_building)}
    for name in sys.argv[1:] or works:
        works[name]()
