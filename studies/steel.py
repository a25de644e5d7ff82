"""Díaz and others (2017): DI_EC's η for a steel frame in Mexico City, on one record and on samples.

Our 20 records are real seeds matched to the zone's recalled spectrum, with significant durations of 5 to 46 s. The
paper's come from four Mexico City seeds, and last 144 to 174 s. Ours have an Sa of 1.7 to 3.4 times their PGA where the
zone's is 4, so Sa over 4 is the fairer figure to set beside the paper's PGA. Our yield point is the equal-area one, to
a loss of 20% of the strength. The paper ends its curve where the tangent stiffness vanishes.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from quakeward.capacity.curves import Curves
from quakeward.frames.to_typology.eta_fit import fit_eta, over_etas
from quakeward.response.performance_point import Demand, energy_balance
from quakeward.units import GRAVITY, Floats
from studies.driving import FRAMES, capacity_curve, figure, outcomes, run, show, summary, table

FRAME, SPECTRUM, BEAM = FRAMES / "steel-3-storey.toml", "mexico:zone=IIIa", "beam 1-2, floor 1"
LONGEST = "4617"  # of the seeds that are chosen, by significant duration
SEEDS = (
    "turkiye2023/records",
    "laquila2009/records",
    "records/unam_asa/PZPU1709.191",
    *(f"records/peer_at2/RSN{number}_*" for number in (125, 164, 171, 763, 879, 1512, 1616)),
)
PLATEAU = 4  # the zone's spectral acceleration at the frame's period, over its PGA
CORNER = 0.6  # s, the paper's Tc
EXAMPLE_PGA = 0.45  # g, of the paper's worked example


def report(out: Path, data: Path, small: bool) -> None:
    samples, fine, coarse = (4, "0.15:1.8:0.15", "0.3:1.8:0.3") if small else (200, "0.05:1.6:0.05", "0.1:1.6:0.1")
    records, station = matched_records(out / "records", data, small)
    run("frame", "pushover", FRAME, pattern="adaptive", member=BEAM, samples=samples, out=out / "pushover")
    common: dict[str, Any] = {"records": records, "pattern": "adaptive", "member": BEAM, "measure": "pga"}
    run("frame", "calibrate", FRAME, **common, levels=fine, station=station, out=out / "one-record")
    run("frame", "calibrate", FRAME, **common, levels=coarse, samples=samples, out=out / "samples")

    pushed = summary(out / "pushover/pushover.json")
    one, many = (table(out / name / "calibration.csv") for name in ("one-record", "samples"))
    ultimates = table(out / "pushover/pushover_samples.csv").set_index("sample")["ultimate_roof_m"]
    curve = capacity_curve(out / "pushover")
    _show_frame(pushed, curve, one, collapses(many, many["sample"].map(ultimates)))

    first, second = (summary(out / name / "calibration.json")["fits"] for name in ("one-record", "samples"))
    alone, medians = (
        asdict(fit_eta(over_etas(curve, balanced(curve, rows)), rows["index"].to_numpy()))
        for rows in (one, many.groupby("pga_g")[["sa_g", "index"]].median())
    )
    fits = [
        ("First-floor beam, one record", "0.78", first["member"]),
        (f"Building, one record, by energy balance with Tc = {CORNER} s", "0.70", alone),
        ("Building, one record, by energy balance with the record's Tc", "", first["balance"]),
        ("Building, one record, at its peak roof displacements", "", first["building"]),
        (f"Medians of {samples} samples, by energy balance with Tc = {CORNER} s", "0.62", medians),
        (f"Medians of {samples} samples, at their peak roof displacements", "", second["medians"]),
        ("Every sample, at its peak roof displacements", "", second["building"]),
        ("Every sample, by energy balance with its record's Tc", "", second["balance"]),
        ("First-floor beam, every sample", "", second["member"]),
    ]
    show(
        "DI_EC's η, fitted to Park–Ang:",
        ["fit", "paper", "ours", "RMS error", "points"],
        [[name, paper, figure(fit["eta"]), figure(fit["error"]), f"{fit['points']:,}"] for name, paper, fit in fits],
    )
    print(outcomes(one, many), end="\n\n")


def balanced(curve: Curves, analyses: pandas.DataFrame) -> Floats:
    """Sd in m by energy balance as the paper does it: with its Tc, where `frame calibrate` takes each record's own."""
    spectral = GRAVITY * analyses["sa_g"].to_numpy()
    demand = Demand(lambda period, rows: spectral[rows], np.full(len(spectral), CORNER))
    return energy_balance(curve[np.zeros(len(spectral), dtype=np.intp)], demand)


def collapses(analyses: pandas.DataFrame, ultimate: "float | pandas.Series") -> pandas.DataFrame:
    """Each sample's least `pga_g` and `sa_g` that take its roof to the ultimate displacement, the paper's criterion.

    They are infinite for a sample that no level takes so far.
    """
    fallen = (analyses["roof_m"] >= ultimate) | (analyses["status"] == "collapsed")
    return analyses[["pga_g", "sa_g"]].where(fallen, np.inf, axis=0).groupby(analyses["sample"]).min()


def matched_records(out: Path, data: Path, small: bool) -> tuple[Path, str]:
    """The list of records, and the station for the analyses on one record."""
    count, patterns = (2, [f"{SEEDS[0]}/*_{name}_*" for name in (LONGEST, 2718)]) if small else (20, SEEDS)
    seeds = [sorted(data.glob(pattern)) for pattern in patterns]
    if all(seeds):
        run("match", *(path for paths in seeds for path in paths), spectrum=SPECTRUM, count=count, out=out)
        station, kind = LONGEST, "real seeds, matched"
    else:
        run("generate", spectrum=SPECTRUM, count=count, duration=60, out=out)
        station, kind = (
            table(out / "records.csv")["station"][0],
            f"artificial ones (the seeds are not in {data}), fitted",
        )
    print(f"Records: {count} {kind} to {SPECTRUM}. The one record is {station}.\n")
    return out / "records.csv", station


def _show_frame(pushed: dict[str, Any], curve: Curves, one: pandas.DataFrame, sampled: pandas.DataFrame) -> None:
    participation = pushed["participation"]
    roof, shear = pushed["yield_sd_m"] * participation, pushed["yield_sa_g"] * GRAVITY * pushed["modal_mass_t"]
    example = balanced(curve, one[np.isclose(one["pga_g"], EXAMPLE_PGA)]).item()
    alone, median = collapses(one, pushed["ultimate_roof_m"]).iloc[0], sampled.median()

    def level(value: float) -> str:
        return figure(value).replace("inf", "above every level")

    show(
        "The frame:",
        ["", "paper", "ours"],
        [
            ["Period (s)", "0.63", figure(pushed["periods_s"][0])],
            ["Modal mass (t)", "215.5", figure(pushed["modal_mass_t"], 1)],
            ["Participation factor", "1.29", figure(participation)],
            ["Roof displacement at yield (m)", "0.13", figure(roof, 3)],
            ["Energy at yield (kN·m)", "144.4", figure(roof * shear / 2, 1)],
            ["Ultimate roof displacement (m)", "", figure(pushed["ultimate_roof_m"], 3)],
            [f"Sd by energy balance at a PGA of {EXAMPLE_PGA} g (m)", "0.17", figure(example, 3)],
            ["Collapse PGA, one record (g)", "1.0", level(alone["pga_g"])],
            ["Collapse PGA, median of the samples (g)", "", level(median["pga_g"])],
            [f"Collapse Sa over {PLATEAU}, one record (g)", "", level(alone["sa_g"] / PLATEAU)],
            [f"Collapse Sa over {PLATEAU}, median of the samples (g)", "", level(median["sa_g"] / PLATEAU)],
        ],
    )
