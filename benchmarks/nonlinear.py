"""The shipped nonlinear studies' time, and the integrator's paths per second beside one path at a time."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import femopnorm as fo

STUDIES = Path(__file__).parent.parent / "studies"
TARGET_SECONDS, TARGET_RATIO = 10.0, 50.0
STEP, STEPS, STOREYS = 0.02, 1000, 6  # as in six_storeys.toml
AGREEMENT = 0.01  # a peer must find the same drifts, or its time means nothing


def by_solve_ivp(ground):
    times, drifts = np.arange(STEPS + 1) * STEP, np.eye(STOREYS) - np.eye(STOREYS, k=-1)

    def rates(time, state):
        drift, rate = drifts @ state[:STOREYS], drifts @ state[STOREYS:]
        shears = drift + 0.2 * rate + 0.6 * rate**3
        return np.concatenate([state[STOREYS:], -np.interp(time, times, ground) - shears @ drifts])

    path = solve_ivp(rates, (0, times[-1]), np.zeros(2 * STOREYS), t_eval=times, max_step=STEP)
    return drifts @ path.y[:STOREYS, -1]


def by_opensees(ground):
    import openseespy.opensees as ops

    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    ops.uniaxialMaterial("Elastic", 1, 1.0, 0.2)
    ops.uniaxialMaterial("Viscous", 2, 0.6, 3.0)
    for floor in range(1, STOREYS + 1):
        ops.node(floor, 0.0, "-mass", 1.0)
        ops.element("zeroLength", floor, floor - 1, floor, "-mat", 1, 2, "-dir", 1, 1)
    ops.timeSeries("Path", 1, "-dt", STEP, "-values", *ground.tolist(), 0.0)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    for floor in range(1, STOREYS + 1):
        ops.setNodeAccel(floor, 1, -float(ground[0]), "-commit")
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-6, 20)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    ops.analyze(STEPS, STEP)  # in one call and with nothing recorded, which is its fastest
    return np.diff([ops.nodeDisp(node, 1) for node in range(STOREYS + 1)])


def seconds_of(work):
    start = time.process_time()
    return work(), time.process_time() - start


def verdict(met):
    return "met" if met else "missed"


def main():
    for name in ("two_masses", "six_storeys"):
        start = time.perf_counter()
        command = [sys.executable, "-m", "femopnorm", "run", STUDIES / f"{name}.toml", "--json"]
        subprocess.run(command, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        met = seconds <= TARGET_SECONDS
        print(f"{name:12} {seconds:8.1f} s        target {TARGET_SECONDS:g} s  {verdict(met)}")

    response = fo.load(STUDIES / "six_storeys.toml").response_map()
    z = np.random.default_rng(0).standard_normal((1024, response.dimension))
    ours = len(z) / min(seconds_of(lambda: response.margin(z))[1] for _ in range(5))
    print(f"{'femopnorm':12} {ours:8.0f} paths/s")
    grounds, paths = response.loads(z[:8])[:, 0].T, response.paths(z[:8])
    for name, peer in (("solve_ivp", by_solve_ivp), ("OpenSeesPy", by_opensees)):
        try:
            runs = [seconds_of(lambda peer=peer, ground=ground: peer(ground)) for ground in grounds]
        except ImportError:
            print(f"{name:12} is not installed")
            continue
        error = np.abs([ends for ends, _ in runs] - paths[:, :, -1]).max() / np.abs(paths).max()
        theirs = 1 / np.median([seconds for _, seconds in runs])
        met = ours >= TARGET_RATIO * theirs and error <= AGREEMENT
        print(
            f"{name:12} {theirs:8.1f} paths/s  ours {ours / theirs:.0f} times that, "
            f"drifts within {error:.2%}  target {TARGET_RATIO:g} times  {verdict(met)}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
