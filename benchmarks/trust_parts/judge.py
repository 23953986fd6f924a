"""Runs the femopnorm command on a case, and compares its bounds with the true ones."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from .cases import Case
from .extremes import SIGNS, final_estimate
from .files import write_study
from .oracles import oracle_for
from .oracles.terms import Point

TOLERANCE = 0.15  # a bound that is off by more needs a warning
COSTLY_STEP = 0.2  # a step that loses more of a bound needs a warning about the step
MOST_WARNING = 0.1  # the share of ordinary studies that may warn
SAME_PLACE = 1e-3  # of an interval: the oracle's own estimate serves for so near a point

HEADING = (
    f"{'seed':>5} {'family':<18}{'step':>8}  {'ours':<19}{'truth':<19}"
    f"{'ratios':<14}{'warned':<7}{'seconds':>7}"
)


class NoAnswer(Exception):
    """femopnorm refused the study, crashed or ran out of time."""


@dataclass(frozen=True)
class Verdict:
    case: Case
    truth: list[float]  # the lower bound and the upper
    ours: list[float] = field(default_factory=list)  # empty without an answer
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    remark: str = ""

    @property
    def errors(self) -> list[float]:
        return [abs(ratio - 1) for ratio in self.ratios]

    @property
    def ratios(self) -> list[float]:
        return [ours / truth for ours, truth in zip(self.ours, self.truth, strict=False)]

    @property
    def silent_errors(self) -> int:
        return 0 if self.warnings else sum(not error <= TOLERANCE for error in self.errors)

    @property
    def has_costly_step(self) -> bool:
        return (self.case.step_cost or 0) > COSTLY_STEP

    @property
    def warns_of_step(self) -> bool:
        return any("step" in warning for warning in self.warnings)

    @property
    def misses_step(self) -> bool:
        return bool(self.ours) and self.has_costly_step and not self.warns_of_step

    def line(self) -> str:
        case = self.case
        step = case.study["time"].get("step", "auto") if "time" in case.study else "static"
        ours, truth = (" ".join(f"{pf:.2e}" for pf in one) for one in (self.ours, self.truth))
        ratios = " ".join(f"{ratio:.3g}" for ratio in self.ratios)
        warned = ("yes" if self.warnings else "no") if self.ours else ""
        notes = [
            "WRONG" if self.silent_errors else "",
            "NO STEP WARNING" if self.misses_step else "",
            f"the step costs {case.step_cost:.0%}" if case.step_cost is not None else "",
            self.remark,
            *(warning[:70] for warning in self.warnings[:1]),
        ]
        return (
            f"{case.seed:>5} {case.family:<18}{step:>8}  {ours:<19}{truth:<19}"
            f"{ratios:<14}{warned:<7}{self.seconds:>7.1f}  {'; '.join(filter(None, notes))}"
        ).rstrip()


def run_femopnorm(file: Path, timeout: float) -> dict:
    command = [sys.executable, "-m", "femopnorm", "run", str(file), "--json"]
    try:
        run = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        raise NoAnswer(f"NO ANSWER in {timeout:g} s") from None
    if run.returncode:
        crashed = run.returncode < 0 or "Traceback" in run.stderr
        reason = " ".join((run.stderr or run.stdout).replace(str(file), file.name).split())
        raise NoAnswer(f"{'CRASHED' if crashed else 'REFUSED'}: {reason[-120:]}")
    return json.loads(run.stdout)


def truth_with(case: Case, side: str, reported: Point) -> float:
    """The more extreme of the oracle's own bound and its value at the reported point."""
    own, intervals = case.bounds[side], case.study["parameters"]
    point = {name: float(np.clip(reported[name], *ends)) for name, ends in intervals.items()}
    offsets = [(point[name] - own.point[name]) / np.ptp(intervals[name]) for name in point]
    if np.abs(offsets).max() < SAME_PLACE:
        return own.pf
    there = final_estimate(oracle_for(case.study, case.grid), point)
    return max(own.pf, there.pf, key=lambda pf: SIGNS[side] * pf)


def unjudged(case: Case, seconds: float, remark: str = "") -> Verdict:
    truth = [case.bounds[side].pf for side in SIGNS]
    return Verdict(case, truth, seconds=seconds, remark=remark)


def judge(case: Case, folder: Path, timeout: float) -> Verdict:
    file = write_study(case.study, folder)
    start = time.perf_counter()
    try:
        result = run_femopnorm(file, timeout)
    except NoAnswer as reason:
        return unjudged(case, time.perf_counter() - start, str(reason))
    seconds = time.perf_counter() - start
    truth = [truth_with(case, side, result[side]["parameters"]) for side in SIGNS]
    ours = [result[side]["pf"] for side in SIGNS]
    return Verdict(case, truth, ours, result["warnings"], seconds)


def summary(verdicts: list[Verdict]) -> tuple[list[str], bool]:
    """The rates, and whether they keep the promise. Coarse steps may warn freely."""
    answered = [one for one in verdicts if one.ours]
    ordinary = [one for one in answered if one.case.step_cost is None]
    coarse = [one for one in answered if one.case.step_cost is not None]
    wrong = sum(one.silent_errors for one in answered)
    warning = sum(bool(one.warnings) for one in ordinary)
    lines = [
        f"Studies without an answer: {len(verdicts) - len(answered)} of {len(verdicts)}",
        f"Bounds off by over {TOLERANCE:.0%} without a warning: {wrong} of {2 * len(answered)}",
        f"Studies that warn: {warning} of {len(ordinary)}",
    ]
    silent = [one for one in answered if not one.warnings]
    for label, group in (("all bounds", answered), ("bounds without a warning", silent)):
        if errors := [error for one in group for error in one.errors]:
            worst, median = max(errors), np.median(errors)
            lines.append(f"Error of {label}: worst {worst:.1%}, median {median:.1%}")
    missed = sum(one.misses_step for one in coarse)
    if coarse:
        cheap = [one.warns_of_step for one in coarse if not one.has_costly_step]
        costly = len(coarse) - len(cheap)
        lines.append(f"Costly steps without a warning: {missed} of {costly}")
        lines.append(f"Cheaper coarse steps that warn: {sum(cheap)} of {len(cheap)}")
    few_warn = warning < MOST_WARNING * len(ordinary)
    return lines, len(answered) == len(verdicts) and few_warn and not wrong and not missed
