"""Over which periods to scale a record: the band in which all records need the same shaking to do the same damage."""

import numpy as np
import pandas

from quakeward.capacity.library import library
from quakeward.capacity.typology import Typology
from quakeward.damage.scales import SCALES
from quakeward.hazard.fields import PERIODS
from quakeward.hazard.site_shaking import log_rotd50
from quakeward.motion.record import Record
from quakeward.setup.options import Options
from quakeward.simulation.damage_method import DamageMethod, RecordShaking
from quakeward.units import GRAVITY, Floats
from studies.trust.runs import Runs, markdown, records

BANDS = {
    "T": (1, 1),
    "0.8T to 1.25T": (0.8, 1.25),
    "0.2T to 2T": (0.2, 2),
    "0.2T to 3T": (0.2, 3),
    "T to 1.5T": (1, 1.5),
    "T to 2T": (1, 2),
    "T to 3T": (1, 3),
    "T to 4T": (1, 4),
}
TYPOLOGIES = (
    *("URML-pre", "URMM-pre", "RM1L-low", "C3L-low", "C3M-pre", "C1M-moderate", "C2H-moderate", "S1M-moderate"),
    *("W1-high", "kappos-RC3.1ML", "kappos-URM2", "barcelona-rc-mid"),
)
SOURCES = ("laquila2009/records", "lorca2011/records.csv", "turkiye2023/records")
_LEVELS = np.log(GRAVITY * np.geomspace(0.02, 10, 24))  # of Sa at the elastic period
_AXES = np.array([[0.0, 90.0], [45.0, 135.0]])  # of two buildings


def _mean_over(record: Record, periods: Floats) -> float:
    return float(np.interp(np.log(periods), np.log(PERIODS), log_rotd50(record, PERIODS)).mean())


def _log_scales(typology: Typology, record: Record) -> Floats:
    """Of the factors on the record at which the median building first reaches each damage state."""
    scales = _LEVELS - _mean_over(record, np.array([typology.period]))
    shaking = RecordShaking(record, np.tile(_AXES.ravel(), len(scales)), np.exp(scales).repeat(_AXES.size))
    curves = typology.curves("long", np.ones(len(shaking.scale)), np.zeros((3, len(shaking.scale))))
    index = DamageMethod(Options(index="park-ang")).damage(typology, curves, shaking)[1].reshape(-1, *_AXES.shape)
    rising = np.maximum.accumulate(index.max(axis=2))
    return np.mean([np.interp(SCALES["default"].thresholds, one, scales) for one in rising.T], axis=0)


def _scatter(runs: Runs) -> pandas.DataFrame:
    motions = [one for source in SOURCES[: 1 if runs.small else None] for one in records(runs.data / source)]
    rows = []
    for typology in (library()[name] for name in TYPOLOGIES[: 2 if runs.small else None]):
        scales = np.array([_log_scales(typology, one) for one in motions])
        for band, ends in BANDS.items():
            own = [[_mean_over(one, typology.period * np.geomspace(*ends, 15))] for one in motions]
            rows.append([band, *(scales + own).std(axis=0, ddof=1)])
    return pandas.DataFrame(rows, columns=["band", *SCALES["default"].states[1:]])


def figures(runs: Runs) -> dict[str, str]:
    scatter = runs.kept("bands", lambda: _scatter(runs)).groupby("band", sort=False).mean()
    scatter["mean"] = scatter.mean(axis=1)
    rows = ([band, *(f"{one:.2f}" for one in values)] for band, values in scatter.iterrows())
    print(markdown(["band", *scatter.columns], rows), end="\n\n")
    return {"band_sigma": f"{scatter['mean']['T to 2T']:.2f}", "period_sigma": f"{scatter['mean']['T']:.2f}"}
