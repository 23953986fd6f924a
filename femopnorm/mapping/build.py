"""The model that a structure, its loads and its responses make together."""

from collections.abc import Sequence

from femopnorm.errors import InputError, located
from femopnorm.loads.loads import Field, Force, Load
from femopnorm.loads.processes.time import Time
from femopnorm.mapping.nonlinear.links import Links
from femopnorm.mapping.nonlinear.model import NonlinearModel, with_strokes
from femopnorm.mapping.outputs import Probe
from femopnorm.mapping.plausibility import implausible
from femopnorm.mapping.responses import Response
from femopnorm.mapping.static.loads import StaticField, StaticForce
from femopnorm.mapping.static.model import StaticModel
from femopnorm.mapping.transient.model import DynamicModel, Excitation
from femopnorm.structures.system import System


def build_model(
    system: System, loads: Sequence[Load], responses: Sequence[Response], time: Time | None
) -> StaticModel | DynamicModel:
    assembly, notes = system.assembly, list(system.assembly.notes)
    if not system.symmetric:
        notes.append(
            "The stiffness or the mass is not symmetric. If only one triangle was given, add the other."
        )
    if time and system.mass and assembly.damping is None and assembly.damping_ratio is None:
        raise InputError("a study in time needs `damping_ratio` or `damping`; write 0 for none", "structure")
    probe = Probe.of(responses, assembly, notes, loads)
    if not time and max(probe.motion):
        raise InputError("velocity and acceleration need a [time] table", "responses")

    static: dict[str, StaticField | StaticForce] = {}
    excitations = []
    for index, load in enumerate(loads):
        with located(key := f"loads[{index}]"):
            if isinstance(load, Field):
                static[key] = StaticField(load, assembly, notes)
            elif isinstance(load, Force):
                static[key] = StaticForce(load, assembly, notes)
            elif time:
                excitations.append(Excitation.of(load, system, probe, notes))
            else:
                raise InputError(f"a {load.type} load needs a [time] table with `duration` and `step`")
    if time and not excitations:
        raise InputError(
            "no load changes in time; add a process or a ground motion, or remove [time]", "time"
        )

    model: StaticModel | DynamicModel
    if assembly.nonlinear:
        if not time:
            raise InputError(
                "nonlinear forces need a study in time; add [time] and a load in time, or remove them",
                "structure.nonlinear",
            )
        links = Links(assembly, notes)
        steady = StaticModel(system, static, with_strokes(probe, links), alone=False) if static else None
        model = NonlinearModel(system, excitations, probe, time, steady, links)
        notes += model.survey()
    elif time:
        steady = StaticModel(system, static, probe, alone=False) if static else None
        model = DynamicModel(system, excitations, probe, time, steady)
    else:
        model = StaticModel(system, static, probe)
    notes += implausible(system, loads, time)
    model.notes = list(dict.fromkeys(notes))
    return model
