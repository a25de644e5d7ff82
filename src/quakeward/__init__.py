"""Earthquake damage, building by building, in each building's own axes.

The names in `__all__` are the public interface, and keep working in later releases. Modules below
this one are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from quakeward.errors import InputError, OutputError, QuakewardError
from quakeward.version import __version__

if TYPE_CHECKING:
    from quakeward.api.annual_risk import Risk, risk
    from quakeward.api.assessment import assess
    from quakeward.api.comparison import Comparison, compare
    from quakeward.api.fitting import Fit, fit
    from quakeward.api.frames.frame import Frame, read_frame
    from quakeward.api.frames.result import FrameResult
    from quakeward.api.records import response_spectra
    from quakeward.api.result import Result, load_result
    from quakeward.api.scenario import run_scenario
    from quakeward.api.scoring import Score, score
    from quakeward.api.typologies import read_typologies
    from quakeward.inventory.readers.read import read_buildings
    from quakeward.motion.readers.read import read_records
    from quakeward.motion.record import Record

__all__ = [
    "Comparison",
    "Fit",
    "Frame",
    "FrameResult",
    "InputError",
    "OutputError",
    "QuakewardError",
    "Record",
    "Result",
    "Risk",
    "Score",
    "__version__",
    "assess",
    "compare",
    "fit",
    "load_result",
    "read_buildings",
    "read_frame",
    "read_records",
    "read_typologies",
    "response_spectra",
    "risk",
    "run_scenario",
    "score",
]

# Imported on first use, so that `quakeward --help` does not wait for numba and GDAL.
_HOMES = {
    "Comparison": "api.comparison",
    "Fit": "api.fitting",
    "Frame": "api.frames.frame",
    "FrameResult": "api.frames.result",
    "Record": "motion.record",
    "Result": "api.result",
    "Risk": "api.annual_risk",
    "Score": "api.scoring",
    "assess": "api.assessment",
    "compare": "api.comparison",
    "fit": "api.fitting",
    "load_result": "api.result",
    "read_buildings": "inventory.readers.read",
    "read_frame": "api.frames.frame",
    "read_records": "motion.readers.read",
    "read_typologies": "api.typologies",
    "response_spectra": "api.records",
    "risk": "api.annual_risk",
    "run_scenario": "api.scenario",
    "score": "api.scoring",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
