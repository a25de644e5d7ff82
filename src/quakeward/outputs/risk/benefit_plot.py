"""benefit.png: the report's charts of benefit against spending, as a picture for slides and documents."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from quakeward.outputs.risk.charts import Chart

BENEFIT_PLOT = "benefit.png"
_MARK = "#a85800"


def write_benefit_plot(charts: Sequence[Chart], path: Path) -> None:
    """Side by side. They are drawn in the units of the report's own SVG, so the two cannot disagree."""
    from matplotlib import rc_context  # slow to import, and most analyses draw nothing
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(figsize=(6.4 * len(charts), 4.4), layout="constrained")
        for axes, chart in zip(figure.subplots(1, len(charts), squeeze=False)[0], charts, strict=True):
            for line in chart.lines:
                x, y = np.array([point.split(",") for point in line.points.split()], dtype=float).T
                axes.plot(x, y, "--" if line.dashed else "-", color=line.colour, label=line.label, clip_on=False)
            for label, place in chart.upright_marks:
                axes.axvline(place, color=_MARK, linestyle=":", label=label.capitalize(), clip_on=False)
            for axis, ticks in ((axes.xaxis, chart.across), (axes.yaxis, chart.up)):
                axis.set_ticks([place for _, place in ticks], [label for label, _ in ticks])
            axes.set(xlim=(chart.frame.left, chart.frame.right), ylim=(chart.frame.bottom, chart.frame.top))
            axes.set(title=chart.title, xlabel=chart.across_label, ylabel=chart.up_label)
            axes.grid(alpha=0.25)
            axes.legend(loc="best")
        figure.savefig(path, dpi=150)
