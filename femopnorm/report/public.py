"""Where the report's public names live."""

# ruff: noqa: F401

from femopnorm.postprocessing.findings import Findings
from femopnorm.report.bound_plots import plot_box, plot_limits, plot_membership, plot_sweep
from femopnorm.report.load_plots import plot_design_load, plot_design_response, plot_response, plot_spectrum
from femopnorm.report.structure_plots import plot_design_shape, plot_mode, plot_structure
from femopnorm.report.writing import write
