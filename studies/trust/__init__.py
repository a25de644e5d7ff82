"""How far to trust it: surveyed damage beside ours and other models'.

At full size it writes its page of the manual, its plot, and the calibration that the program uses. It reuses the
runs in its folder, so delete that folder after a change to the program.
"""

from pathlib import Path
from string import Template

from studies.driving import CHECKOUT
from studies.trust import bands, laquila, left_out, lorca, turkey
from studies.trust.calibration import as_toml, calibration_from
from studies.trust.earthquakes import TITLES, read_earthquake
from studies.trust.plot import draw_totals
from studies.trust.runs import Runs, using

PAGE, PLOT = CHECKOUT / "docs/explanation/trust.md", CHECKOUT / "docs/images/trust.png"
CALIBRATION = CHECKOUT / "src/quakeward/damage/tables/state_calibration.toml"
_SMALL = ("kalamata1986", "laquila2009", "padang2009", "turkiye2023")


def report(out: Path, data: Path, small: bool) -> None:
    runs = Runs(out / ("small" if small else "full"), data, small)
    earthquakes = [
        read_earthquake(data, name, most_rows=400 if small else None) for name in (_SMALL if small else TITLES)
    ]
    whole = calibration_from(earthquakes)
    without = {one.name: calibration_from([other for other in earthquakes if other is not one]) for one in earthquakes}
    figures, totals = left_out.figures(runs, earthquakes, without)
    with using(without["laquila2009"]):
        figures |= laquila.figures(runs, next(one for one in earthquakes if one.name == "laquila2009"))
    with using(without["turkiye2023"]):
        figures |= turkey.figures(runs)
    with using(whole):
        of_lorca, lorca_total = lorca.figures(runs)
    figures |= of_lorca | bands.figures(runs)

    page = Template(Path(__file__).with_name("page.md").read_text("utf-8")).substitute(figures)
    if small:
        page = "**A small run, to try the study. Its figures are not those that the text describes.**\n\n" + page
    (out / "trust.md" if small else PAGE).write_text(page, encoding="utf-8")
    (out / CALIBRATION.name if small else CALIBRATION).write_text(as_toml(whole), encoding="utf-8")
    draw_totals([*totals, lorca_total], out / PLOT.name if small else PLOT)
    print(page)
