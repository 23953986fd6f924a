"""Figures, an HTML page and VTU fields, from a study and its result.

findings = report.Findings(study, result)
report.plot_limits(axes, findings)
report.write("out", findings)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from femopnorm.report.public import *  # noqa: F403

__all__ = [  # noqa: F405
    "Findings",
    "plot_box",
    "plot_design_load",
    "plot_design_response",
    "plot_design_shape",
    "plot_limits",
    "plot_membership",
    "plot_mode",
    "plot_response",
    "plot_spectrum",
    "plot_structure",
    "plot_sweep",
    "write",
]


def __getattr__(name: str) -> Any:
    """Matplotlib loads on first use, so that a run without a report need not wait for it."""
    if name not in __all__:
        raise AttributeError(f"module 'femopnorm.report' has no attribute {name!r}")
    return getattr(import_module("femopnorm.report.public"), name)


def __dir__() -> list[str]:
    return __all__
