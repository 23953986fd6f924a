"""The README's figure: `python docs/images/make_bounds.py`."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import femopnorm as fo
from femopnorm import report

HERE = Path(__file__).parent

study = fo.load(HERE.parent.parent / "studies" / "building_13.toml")
findings = report.Findings(study, study.run())

figure = Figure(figsize=(10, 3.6), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=[1, 1.15])
report.plot_design_shape(left, findings)
report.plot_limits(right, findings)
left.set_title("The most likely failure", loc="left", fontsize=10)
right.set_xlabel("limit on the storey drift (m)")

figure.savefig(drawn := io.BytesIO(), dpi=140)
Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
    HERE / "bounds.png", optimize=True
)
