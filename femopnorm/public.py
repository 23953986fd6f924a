"""Where the public names live. The package imports this on first use."""

# ruff: noqa: F401

from femopnorm.bounds.analysis import Analysis
from femopnorm.bounds.result import Result
from femopnorm.bounds.solve import bound
from femopnorm.loads.envelopes import Envelope
from femopnorm.loads.kernels import Kernel
from femopnorm.loads.loads import Field, Force, GroundMotion, Process
from femopnorm.loads.measured import Records, Table
from femopnorm.loads.spectra import Spectrum
from femopnorm.loads.time import Time
from femopnorm.mapping.dense import expanded
from femopnorm.mapping.responses import Response
from femopnorm.response_map import ResponseMap
from femopnorm.structures.building import Building
from femopnorm.structures.forms import Forms
from femopnorm.structures.matrices import Matrices
from femopnorm.structures.meshed import MeshStructure
from femopnorm.structures.nonlinear import Nonlinear
from femopnorm.structures.sections import Beam, Shell, Solid
from femopnorm.structures.supports import Support
from femopnorm.study.decisions import sensitivity, size
from femopnorm.study.loading import load
from femopnorm.study.study import Study
from femopnorm.tasks import Runner
