"""Where the public names live. The package imports this on first use."""

# ruff: noqa: F401

from femopnorm.bounds.result import Result
from femopnorm.bounds.settings import Analysis
from femopnorm.bounds.solve import bound
from femopnorm.loads.kernels import Kernel
from femopnorm.loads.loads import Field, Force
from femopnorm.loads.processes.envelopes import Envelope
from femopnorm.loads.processes.from_files import Records, Table
from femopnorm.loads.processes.kinds import GroundMotion, Process
from femopnorm.loads.processes.spectra import Spectrum
from femopnorm.loads.processes.time import Time
from femopnorm.mapping.responses import Response
from femopnorm.mapping.transient.karhunen_loeve import expanded
from femopnorm.response_map import ResponseMap
from femopnorm.structures.kinds.building import Building
from femopnorm.structures.kinds.forms import Forms
from femopnorm.structures.kinds.from_mesh import MeshStructure
from femopnorm.structures.kinds.matrices import Matrices
from femopnorm.structures.nonlinear import Nonlinear
from femopnorm.structures.sections import Beam, Shell, Solid
from femopnorm.structures.supports import Support
from femopnorm.study.decisions import sensitivity, size
from femopnorm.study.loading import load
from femopnorm.study.study import Study
from femopnorm.tasks import Runner
