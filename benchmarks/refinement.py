"""The default method against a converged double loop: `python benchmarks/refinement.py [CASES]`.

The cases are made to be hard. One parameter changes an oscillator's frequency, damping and the load's
duration at once, while the limit follows the norm, so that only what the norm ignores decides.
"""

import sys

import numpy as np

import femopnorm as fo
from femopnorm.bounds.solve import one_thread
from femopnorm.reliability import Effort, estimate


def case(seed):
    rng = np.random.default_rng(seed)
    ends = np.exp(rng.uniform(np.log([1, 0.01, 0.1]), np.log([300, 0.4, 1.5]), (2, 3)))
    k, ratio, c = (f"{a}*{b / a}**p" for a, b in ends.T)
    quake = fo.GroundMotion(
        spectrum=fo.Spectrum("clough_penzien", soil="medium", s0=1),
        envelope=fo.Envelope("shinozuka_sato", c1=c, c2=c),
    )
    study = fo.Study(
        parameters={"p": (0, 1)},
        time=fo.Time(duration=12, step=0.02),
        structure=fo.Matrices(mass=[[1]], stiffness=[[k]], damping_ratio=ratio),
        loads=[quake],
        responses=[fo.Response(name="x", dof=0, limit=1)],
    )
    places = np.linspace(0, 1, 9)
    norms = np.log([study.response_map(p=p).norm for p in places])
    fit = "+".join(f"{a}*p**{n}" for n, a in enumerate(np.polyfit(places, norms, 4)[::-1]))
    limit = f"(3.7 + {rng.uniform(-0.4, 0.4)}*p)*exp({fit})"
    return study.replace(responses=[fo.Response(name="x", dof=0, limit=limit)])


def exact(study, p):
    return estimate(study.response_map(p=p), "dis", Effort(cov=0.01, seed=(99,))).log_pf


def shortfalls(study):
    """For each method and bound, by what share the true probability at its point falls short."""
    refined = study.run()
    found = {"refined": refined, "operator_norm": refined.operator_norm}
    at = {name: [exact(study, b.parameters["p"]) for b in (r.lower, r.upper)] for name, r in found.items()}
    scan = [exact(study, p) for p in np.linspace(0, 1, 17)] + at["refined"]
    return {name: np.expm1([low - min(scan), max(scan) - high]) for name, (low, high) in at.items()}


if __name__ == "__main__":
    with one_thread():
        cases = [shortfalls(case(seed)) for seed in range(int(sys.argv[1]) if sys.argv[1:] else 20)]
    for name in cases[0]:
        errors = np.array([each[name] for each in cases]).ravel()
        print(
            f"{name}: {(errors <= 0.05).sum()} of {len(errors)} bounds within 5 %, worst {errors.max():.0%}"
        )
