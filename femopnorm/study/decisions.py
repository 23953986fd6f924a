"""What to do about the bounds of a study: what to measure next, and how strong to build."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from femopnorm.bounds.evaluator import Inquiry
from femopnorm.bounds.sensitivity import Sensitivity, check_intervals, rank_intervals
from femopnorm.bounds.sizing import Sizing, check_goal, find_size
from femopnorm.errors import located
from femopnorm.parameters import fingerprint
from femopnorm.study.problem import Problem
from femopnorm.study.study import Study
from femopnorm.tasks import Runner


def sensitivity(study: Study, *, runner: Runner | None = None, **analysis: Any) -> Sensitivity:
    """How far the bounds on beta narrow when each interval is pinched to its centre, ranked.

    The keywords override those of `[analysis]`.
    """
    problem = Problem(study)
    with located(file=study._label):
        check_intervals(problem.box)
    with _inquiry(study, problem, runner or Runner(), analysis, "sensitivity") as inquiry:
        return rank_intervals(inquiry, problem.box)


def size(
    study: Study, parameter: str, target: float, *, runner: Runner | None = None, **analysis: Any
) -> Sizing:
    """The value of `parameter`, within its interval, at which the upper bound just meets `target`.

    The keywords override those of `[analysis]`.
    """
    problem = Problem(study)
    with located(file=study._label):
        check_goal(problem.box, parameter, target)
    with _inquiry(study, problem, runner or Runner(), analysis, f"size {parameter} {target}") as inquiry:
        return find_size(inquiry, problem.box, parameter, target)


@contextmanager
def _inquiry(
    study: Study, problem: Problem, runner: Runner, analysis: dict[str, Any], question: str
) -> Iterator[Inquiry]:
    settings = problem.analysis.replace(**analysis)
    with located(file=study._label), runner.running(fingerprint(question, study, study.inputs(), settings)):
        runner.report("Building the model")
        inquiry = Inquiry(problem.model, settings, runner)
        inquiry.warnings[:0] = [*study._remarks, *problem.notes]
        yield inquiry
