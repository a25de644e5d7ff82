"""Run the benchmarks, and print their tables as Markdown."""

import argparse
from pathlib import Path

import quakeward
from benchmarks import city, frames, histories, inspections, kernels, lorca, risk, shortcuts, spectra, web_map
from quakeward.motion.synthesis.demo_record import polarised_record

ANYWHERE = {
    "kernels": lambda: kernels.report(record),
    "spectra": lambda: spectra.report(record),
    "frames": lambda: frames.report(frames.real_records(arguments.data) if real else [record], arguments.search),
    "inspections": inspections.main,
}
ON_REAL_DATA = {
    "shortcuts": lambda: shortcuts.report(arguments.data),
    "histories": lambda: histories.report(arguments.data),
    "lorca": lambda: lorca.against_opensees(folder, record),
    "first-run": lambda: lorca.first_run(folder),
    "variants": lambda: lorca.variants(folder),
    "risk": lambda: risk.report(folder),
    "map": lambda: web_map.report(folder),
    "city": lambda: city.report(folder, arguments.sizes),
    "long-records": lambda: city.under_long_records(arguments.data, min(max(arguments.sizes), city.MILLION)),
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", help=f"{', '.join(ANYWHERE | ON_REAL_DATA)}; all by default")
parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the folder that holds lorca2011")
parser.add_argument("--search", action="store_true", help="for frames, search again for the fastest OpenSees settings")
parser.add_argument("--sizes", type=int, nargs="+", default=[100_000, 1_000_000, 5_000_000], help="of the city")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(ANYWHERE | ON_REAL_DATA):
    parser.error(f"there is no part {', '.join(sorted(unknown))}")

folder = arguments.data / "lorca2011"
if real := folder.is_dir():
    record = quakeward.read_records(folder / "records.csv")[0]
else:
    print(f"There is no {folder}: using a synthetic record, and leaving out the runs on real data.\n")
    record = polarised_record("synthetic", peak=0.4, azimuth=0, weak_share=0.4, seed=0)
for name, part in (ANYWHERE | (ON_REAL_DATA if real else {})).items():
    if name in arguments.parts or not arguments.parts:
        part()
