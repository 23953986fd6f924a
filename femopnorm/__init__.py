"""Bounds on the failure probability of structures whose numbers are known only as intervals."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from femopnorm.errors import AnalysisError, InputError
from femopnorm.version import __version__

if TYPE_CHECKING:
    from femopnorm.public import *  # noqa: F403

__all__ = [  # noqa: F405
    "Analysis",
    "AnalysisError",
    "Beam",
    "Building",
    "Envelope",
    "Field",
    "Force",
    "Forms",
    "GroundMotion",
    "InputError",
    "Kernel",
    "Matrices",
    "MeshStructure",
    "Nonlinear",
    "Process",
    "Records",
    "Response",
    "ResponseMap",
    "Result",
    "Runner",
    "Shell",
    "Solid",
    "Spectrum",
    "Study",
    "Support",
    "Table",
    "Time",
    "__version__",
    "bound",
    "expanded",
    "load",
    "sensitivity",
    "size",
]


def __getattr__(name: str) -> Any:
    """NumPy and SciPy load on first use, so that `--help` need not wait for them."""
    if name not in __all__:
        raise AttributeError(f"module 'femopnorm' has no attribute {name!r}")
    return getattr(import_module("femopnorm.public"), name)


def __dir__() -> list[str]:
    return __all__
