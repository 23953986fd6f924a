"""Figures, an HTML page and VTU fields, from a study and its result.

findings = report.Findings(study, result)
report.plot_limits(axes, findings)
report.write("out", findings)
"""

import lazy_loader

# `__init__.pyi` lists the names. They load on first use, so only a report waits for Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
