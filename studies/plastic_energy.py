"""The paper on the plastic-energy index: its table 4 recomputed, its ten frames, and Park–Ang against the index.

We take cracked stiffness, the whole seismic weight on one frame, and the bars of its table 3, which it calls a gravity
design. It names no records, so ours are artificial. Its period is taken from its yield point.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas
from scipy import stats

from quakeward.capacity.curves import Curves
from quakeward.capacity.typology import Typology
from quakeward.damage.indices import plastic_energy
from quakeward.frames.to_typology.eta_fit import fit_line
from quakeward.response.performance_point import Demand, capacity_spectrum
from quakeward.units import GRAVITY, Floats
from studies.driving import FRAMES, capacity_curve, figure, outcomes, run, show, summary, table

ZONE, CORNER = 0.36, 0.4  # g; s
# IS 1893's hard-soil shape is Eurocode 8's with these corners.
SPECTRUM = f"ec8:ag={ZONE},ground=A,S=1,TB=0.1,TC={CORNER},TD=4"
SHARES = (0.5, 1.0, 1.5)  # of that spectrum; the code's design earthquake is the first
BETWEEN_AXES = 45  # an artificial pair is stronger than its target to the north, and weaker to the east


class Printed(NamedTuple):
    """Table 4's yield, performance and ultimate points, in m and g, and its index; and table 6's Park–Ang."""

    dy: float
    ay: float
    dp: float
    ap: float
    du: float
    au: float
    static: float
    park_ang: float

    @property
    def corrected(self) -> float:
        elastic = self.ay * self.dy / 2
        reached, limit = self.ay * self.dp - self.dy * self.ap, self.ay * self.du - self.dy * self.au
        return min(max((reached - elastic) / (limit - elastic), 0.0), 1.0)

    @property
    def miscalculated(self) -> float:
        """How the printed index comes about: du for dp, both energies negated and exchanged, and no brackets."""
        elastic = self.ay * self.dy / 2
        reached, limit = self.dy * self.au - self.ay * self.du, self.dy * self.ap - self.ay * self.du
        return reached - elastic / limit - elastic


PAPER = {
    "s02b3": Printed(0.0078, 0.1220, 0.049, 0.261, 0.10149, 0.26035, 0.0353, 0.000),
    "s04b3": Printed(0.0183, 0.7903, 0.018, 0.767, 0.086802, 1.02082, 0.0758, 0.001),
    "s06b4": Printed(0.0192, 0.4051, 0.036, 0.577, 0.151189, 0.65633, 0.0254, 0.009),
    "s08b4": Printed(0.0097, 0.2354, 0.045, 0.464, 0.119832, 0.48448, 0.0239, 0.003),
    "s10b4": Printed(0.0126, 0.2615, 0.038, 0.421, 0.115815, 0.42139, 0.0394, 0.007),
    "s12b4": Printed(0.0152, 0.2424, 0.043, 0.366, 0.139597, 0.36426, 0.0352, 0.011),
    "s14b4": Printed(0.0184, 0.2381, 0.047, 0.34, 0.137463, 0.33796, 0.0542, 0.058),
    "s16b4": Printed(0.0186, 0.0628, 0.135, 0.092, 0.171468, 0.09179, 0.0551, 0.077),
    "s18b4": Printed(0.0264, 0.0749, 0.131, 0.095, 0.154805, 0.09449, 0.09896, 0.078),
    "s20b4": Printed(0.0267, 0.0716, 0.126, 0.1, 0.18418, 0.09905, 0.0797, 0.041),
}


@dataclass(frozen=True)
class Analysed:
    curve: Curves
    point: float
    """ATC-40's spectral displacement under the code's smooth spectrum, m."""
    index: float
    analyses: pandas.DataFrame

    def median(self, column: str, share: float = 1.0) -> float:
        return float(self.analyses.loc[self.analyses["share"] == share, column].median())


def code_spectrum(period: Floats) -> Floats:
    """In g, at periods in s."""
    return ZONE * np.minimum(1 + 15 * period, 2.5 * np.minimum(CORNER / period, 1))


def report(out: Path, data: Path, small: bool) -> None:
    names, count = (list(PAPER)[:2], 2) if small else (list(PAPER), 7)
    show(
        "The paper's table 4, recomputed from its printed points:",
        ["frame", "printed index", "without brackets, at du", "by the definition", "printed Park–Ang"],
        [
            [name, f"{one.static:.3f}", f"{one.miscalculated:.3f}", f"{one.corrected:.3f}", f"{one.park_ang:.3f}"]
            for name, one in PAPER.items()
        ],
    )
    records = run("generate", spectrum=SPECTRUM, count=count, duration=10, out=out / "records") / "records.csv"
    found = {name: _analyse(name, records, out / name) for name in names}
    _show_frames(found, count)
    _show_lines(found)
    print(outcomes(*(one.analyses for one in found.values())), end="\n\n")


def _analyse(name: str, records: Path, out: Path) -> Analysed:
    frame = FRAMES / f"plastic-energy/{name}.toml"
    pushed = run("frame", "pushover", frame, out=out / "pushover")
    curve = capacity_curve(pushed)
    # The paper tabulates the ATC-40 point under the smooth spectrum, as `frame pushover --spectrum` gives it.
    demand = Demand(lambda period, rows: GRAVITY * code_spectrum(period), np.array([CORNER]))
    point = capacity_spectrum(curve, demand, 0.05, Typology.kappa)
    whole = float(code_spectrum(summary(pushed / "pushover.json")["periods_s"][0]))
    levels = ",".join(f"{share * whole:.5f}" for share in SHARES)
    run("frame", "calibrate", frame, records=records, azimuth=BETWEEN_AXES, levels=levels, out=out / "calibration")
    analyses = table(out / "calibration/calibration.csv")
    analyses["share"] = (analyses["sa_g"] / whole).round(2)
    return Analysed(curve, float(point[0]), float(plastic_energy(curve, point)[0]), analyses)


def _show_frames(found: dict[str, Analysed], count: int) -> None:
    rows = []
    for name, one in found.items():
        paper, curve = PAPER[name], one.curve
        pairs = [
            (curve.period[0], 2 * np.pi * np.sqrt(paper.dy / (paper.ay * GRAVITY))),
            (curve.yield_displacement[0], paper.dy),
            (curve.yield_force[0] / GRAVITY, paper.ay),
            (curve.ultimate_displacement[0], paper.du),
            (curve.ultimate_force[0] / GRAVITY, paper.au),
            (one.point, paper.dp),
            (one.index, paper.corrected),
            (one.median("park_ang"), paper.park_ang),
        ]
        digits = (2, 3, 2, 3, 2, 3, 2, 2)
        cells = [
            " / ".join(figure(value, places) for value in pair) for pair, places in zip(pairs, digits, strict=True)
        ]
        rows.append([name, *cells, figure(one.median("from_yield"))])
    show(
        f"Ours / the paper's, at Z = {ZONE}. Indices are by the definition. Our Park–Ang is the median of {count}:",
        ["frame", "T (s)", "dy (m)", "ay (g)", "du (m)", "au (g)", "dp (m)", "index", "Park–Ang", "from yield"],
        rows,
    )


def _show_lines(found: dict[str, Analysed]) -> None:
    rows = []
    for label, name in (("Paper, as printed", "static"), ("Paper, index by the definition", "corrected")):
        fit = stats.linregress([getattr(one, name) for one in PAPER.values()], [one.park_ang for one in PAPER.values()])
        rows.append([label, figure(fit.slope), figure(fit.intercept), figure(fit.rvalue**2), len(PAPER)])
    every = pandas.concat([one.analyses for one in found.values()])
    indices = np.array([one.index for one in found.values()])
    for column, form in (("park_ang", "Ours"), ("from_yield", "Ours from yield")):
        lines = {
            f"each frame's median at Z = {ZONE}": fit_line(
                indices, np.array([one.median(column) for one in found.values()])
            ),
            "every analysis": fit_line(every["plastic_energy"].to_numpy(), every[column].to_numpy()),
        }
        rows += [
            [f"{form}, {label}", figure(line.slope), figure(line.intercept), figure(line.r2), line.points]
            for label, line in lines.items()
        ]
    show(
        "Park–Ang = slope × index + intercept. Ours take the points where either shows damage, and both are below 1:",
        ["fit", "slope", "intercept", "R²", "points"],
        rows,
    )
