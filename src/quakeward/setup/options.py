"""Every option of a run, declared once. `load_scenario.py` reads them from flags and a scenario file.

The flags, the scenario keys and the tables of docs/reference/options.md are made from these declarations, and a test
holds the keywords of `assess` to them. docs/development.md says how to add one.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pandas import DataFrame
from pydantic import AfterValidator, BeforeValidator, Field, GetPydanticSchema, WrapSerializer, WrapValidator

from quakeward.damage.scales import SCALES, DamageScale
from quakeward.files.data_frames import IN_MEMORY
from quakeward.files.toml import Document, Number, Whole, as_list, validated
from quakeward.files.values import direction, number
from quakeward.hazard.correlation import WITHIN_EVENT_SIGMA
from quakeward.hazard.design.uniform import is_code_spectrum
from quakeward.hazard.rupture.rupture_entry import Depth, Magnitude, RuptureEntry
from quakeward.motion.record import Record
from quakeward.setup.option_traits import Group, Option
from quakeward.setup.retrofit_entry import Retrofit

MOST_SAMPLES = 16_384
RUPTURE_PARTS = ("magnitude", "epicentre", "depth")
"""The options that `load_scenario` gathers into `rupture`."""

Index: TypeAlias = Literal["park-ang", "di-ec", "plastic-energy"]
PerformancePoint: TypeAlias = Literal["energy-balance", "atc-40", "n2"]
ResponseModel: TypeAlias = Literal["oscillator", "storeys"]
StateRule: TypeAlias = Literal["calibrated", "thresholds"]
ParkAngForm: TypeAlias = Literal["published", "from-yield"]


def _roles(value: object) -> object:
    """A table of roles, from one or from the command line's "ROLE=NAME"."""
    pairs = [value] if isinstance(value, str) else value
    if not isinstance(pairs, list | tuple):
        return value
    if not all(isinstance(pair, str) and "=" in pair for pair in pairs):
        raise ValueError("write ROLE=NAME, such as typology=CLASS")
    return {role.strip().casefold(): name.strip() for role, _, name in (pair.partition("=") for pair in pairs)}


def _table_of(model: type[Document], name: str) -> Callable[[object], object]:
    """Checks a table on its own, so that its errors are not lost among those of the option's other forms."""
    return lambda value: validated(dict(value), model, name) if isinstance(value, Mapping) else value


def _number_or_path(value: object) -> object:
    found = number(str(value)) if isinstance(value, str | int | float) else None
    return found if found is not None else Path(value) if isinstance(value, str) else value


def _direction(value: object) -> object:
    if value in (None, "unknown", "fault-normal"):
        return value
    if (azimuth := direction(str(value))) is None:
        raise ValueError("give unknown, fault-normal, or an azimuth in degrees")
    return azimuth


def _position(value: object) -> object:
    if value is None:
        return None
    parts = re.split(";" if ";" in value else r"\s*,\s*|\s+", value.strip()) if isinstance(value, str) else value
    found = [number(str(part).replace(",", ".")) for part in parts] if isinstance(parts, Iterable) else []
    match found:
        case [float(lon), float(lat)] if -180 <= lon <= 360 and abs(lat) <= 90:
            return lon, lat
    raise ValueError("give the longitude and then the latitude, in decimal degrees, such as -1.68,37.72")


def _share(value: float) -> float:
    if not 0 <= value <= 0.3:
        raise ValueError("give a share from 0 to 0.3, such as 0.03 for 3%")
    return value


def _looks_like_path(text: str, _folder: Path) -> bool:
    return "." in text or "/" in text


Paths: TypeAlias = Annotated[tuple[Path, ...], BeforeValidator(as_list)]

# In Python, a DataFrame may stand for a file. It goes to its reader as it is, and run.json says that it was one.
# Any other value is checked as if there were no such choice, which keeps the errors short.
_PASS_TABLE = WrapValidator(lambda value, check: value if isinstance(value, DataFrame) else check(value))
_NAME_TABLE = WrapSerializer(lambda value, dump: IN_MEMORY if isinstance(value, DataFrame) else dump(value))
PathOrTable: TypeAlias = Annotated[
    Path | DataFrame | None, GetPydanticSchema(lambda _, schema: schema(Path | None)), _PASS_TABLE, _NAME_TABLE
]
NameOrTable: TypeAlias = Annotated[
    str | Path | DataFrame | None,
    GetPydanticSchema(lambda _, schema: schema(str | Path | None)),
    _PASS_TABLE,
    _NAME_TABLE,
]


def _is_records(value: object) -> bool:
    return isinstance(value, list | tuple) and bool(value) and all(isinstance(one, Record) for one in value)


def _shocks(value: object) -> object:
    """Records that are not in lists of their own are one shock's, as `read_records` returns them."""
    if not _is_records(listed := as_list(value)):
        shocks = [[one] if isinstance(one, Record) else one for one in listed]
        if not all(_is_records(one) or (isinstance(one, str | PathLike) and one) for one in shocks):
            raise ValueError("give each shock as the path of its records, or in Python as a list of them")
        return shocks
    if len({(one.lon, one.lat) for one in listed if isinstance(one, Record)}) < len(listed):
        raise ValueError("two of these records are from one place, so give each shock's records as a list of its own")
    return [listed]


# In Python, a shock's records may already have been read.
Shock: TypeAlias = Annotated[
    Path | tuple[Record, ...],
    GetPydanticSchema(lambda _, schema: schema(Path)),
    WrapValidator(lambda value, check: tuple(value) if _is_records(value) else check(value)),
    WrapSerializer(lambda value, dump: [one.station for one in value] if _is_records(value) else dump(value)),
]

# The commands, besides `run`, that prepare an inventory, and those that need a target spectrum.
_INVENTORY = ("fit", "buildings")
_TARGET = ("fit", "generate", "match")
_of_risk = partial(Option, Group.RISK, in_fit="ignored")
_Years: TypeAlias = Annotated[Number, Field(gt=0, le=10_000)]


class Options(Document):
    """How buildings are assessed."""

    typologies: Annotated[
        Paths,
        Option(
            Group.BUILDINGS,
            "PATH",
            "Your own typologies: TOML, curve files or a folder.",
            page="typologies",
            also=(*_INVENTORY, "typologies"),
        ),
    ] = ()
    mapping: Annotated[
        PathOrTable,
        Option(
            Group.BUILDINGS,
            "FILE",
            "A table of label,typology,weight that gives the inventory's labels their typologies.",
            page="typologies",
            also=_INVENTORY,
            analysed=False,
        ),
    ] = None
    typology: Annotated[
        str | None, Option(Group.BUILDINGS, "NAME", "The typology of rows that have none.", also=_INVENTORY)
    ] = None
    region: Annotated[
        str | Path | None,
        Option(
            Group.BUILDINGS,
            "NAME|FILE",
            "The rules that infer typologies: a country's name or ISO code, generic, or your own.",
            default="each building's country",
            page="inventories",
            also=_INVENTORY,
            names_file=_looks_like_path,
        ),
    ] = None
    column: Annotated[
        dict[str, str],
        BeforeValidator(_roles),
        Option(
            Group.BUILDINGS,
            "ROLE=NAME",
            "The column that plays a role, such as id=REF.",
            page="inventories",
            also=_INVENTORY,
        ),
    ] = Field(default_factory=dict)
    shakemap: Annotated[
        Paths,
        Option(
            Group.SHAKING,
            "FILE",
            "A USGS grid.xml or its zip, intensity rasters, or OpenQuake's ground-motion fields.",
            page="shaking",
            also=_TARGET,
            source=True,
        ),
    ] = ()
    shakemap_unit: Annotated[
        str | None,
        Option(
            Group.SHAKING,
            "UNIT",
            "The unit of intensity rasters: g, %g, m/s2, cm/s2 or ln(g).",
            also=("fit",),
            needs="shakemap",
        ),
    ] = None
    rupture: Annotated[
        RuptureEntry | Path | None,
        BeforeValidator(_table_of(RuptureEntry, "rupture")),
        Option(
            Group.SHAKING,
            "FILE",
            "A ShakeMap rupture.json, or OpenQuake's rupture XML. A scenario file can describe a rupture instead.",
            page="shaking",
            also=_TARGET,
            source=True,
        ),
    ] = None
    magnitude: Annotated[
        Magnitude | None,
        Option(
            Group.SHAKING,
            "M",
            "The moment magnitude of a rupture that has no file.",
            page="earthquake",
            also=_TARGET,
        ),
    ] = None
    epicentre: Annotated[
        tuple[float, float] | str | None,
        BeforeValidator(_position),
        Option(Group.SHAKING, "LON,LAT", "Its epicentre, in decimal degrees.", also=_TARGET),
    ] = None
    depth: Annotated[
        Depth | None, Option(Group.SHAKING, "KM", "The depth of its hypocentre.", default="10", also=_TARGET)
    ] = None
    mechanism: Annotated[
        str | None,
        Option(
            Group.SHAKING,
            "NAME",
            "The rupture's mechanism: strike-slip, normal or reverse.",
            also=("fit",),
            needs="rupture",
        ),
    ] = None
    tectonic: Annotated[
        str | None,
        Option(
            Group.SHAKING,
            "NAME",
            "The rupture's tectonic setting, which chooses its model: active, stable, interface or slab.",
            default="by position and depth",
            page="shaking",
            also=_TARGET,
            needs="rupture",
        ),
    ] = None
    gmpe: Annotated[
        str | None,
        Option(
            Group.SHAKING,
            "NAME",
            "The rupture's ground-motion model, such as akkar2014 or boore2014.",
            default="by setting and region",
            page="shaking",
            also=_TARGET,
            needs="rupture",
        ),
    ] = None
    station_data: Annotated[
        Path | None,
        Option(
            Group.SHAKING,
            "FILE",
            "Measured spectra that condition the rupture's field.",
            also=("fit",),
            needs="rupture",
        ),
    ] = None
    spectrum: Annotated[
        str | Path | None,
        Option(
            Group.SHAKING,
            "SPEC",
            "A design spectrum, such as ec8:ag=0.24,ground=C, asce7:…, ntc2018:…, ncse02:…, tbdy2018:… or "
            "mexico:…; or a table.",
            page="shaking",
            also=_TARGET,
            names_file=lambda text, _: not is_code_spectrum(text),
            source=True,
        ),
    ] = None
    vs30: Annotated[
        float | Path | None,
        BeforeValidator(_number_or_path),
        Option(
            Group.SHAKING,
            "FILE|NUMBER",
            "The soil's Vs30: a number in m/s, a raster, zone polygons, or OpenQuake's site model.",
            page="shaking",
            also=(*_TARGET, "risk"),
        ),
    ] = None
    vs30_column: Annotated[
        str | None,
        Option(
            Group.SHAKING,
            "NAME",
            "The column of the soil zones that holds their Vs30.",
            also=("fit", "risk"),
            needs="vs30",
        ),
    ] = None
    seed_records: Annotated[
        Paths,
        Option(
            Group.SHAKING,
            "PATH",
            "Other earthquakes' records, to select and match.",
            page="shaking",
            also=("fit", "risk"),
        ),
    ] = ()
    earlier: Annotated[
        tuple[Shock, ...],
        BeforeValidator(_shocks),
        Option(
            Group.SHAKING,
            "PATH",
            "The records of one earlier shock, whose damage the buildings carry into this one. Give them in order.",
            page="earthquake",
            analysed=False,
            in_fit="refused",
        ),
    ] = ()
    duration: Annotated[
        Annotated[Number, Field(ge=2, le=120)] | None,
        Option(
            Group.SHAKING,
            "SECONDS",
            "The 5-95% duration of artificial records.",
            default="by magnitude, or else 15",
            also=("fit", "generate", "risk"),
        ),
    ] = None
    direction: Annotated[
        float | Literal["unknown", "fault-normal"] | None,
        BeforeValidator(_direction),
        Option(
            Group.SHAKING,
            "AZIMUTH",
            "The direction of the strong shaking: an azimuth, unknown or fault-normal.",
            default="as recorded, or else unknown",
            also=("fit",),
        ),
    ] = None
    worst_direction: Annotated[
        bool,
        Option(
            Group.SHAKING,
            "",
            "Add each building's worst direction. The analysis takes 13 times as long.",
            in_fit="ignored",
        ),
    ] = False
    model: Annotated[
        ResponseModel,
        Option(
            Group.METHOD,
            "NAME",
            "The model of a building: oscillator, or storeys for a shear building.",
            page="method",
            also=("fit",),
        ),
    ] = "oscillator"
    index: Annotated[
        Index | None,
        Option(
            Group.METHOD,
            "NAME",
            "The damage index: park-ang, di-ec or plastic-energy.",
            default="park-ang with records or storeys, or else di-ec",
            page="method",
            also=("fit",),
        ),
    ] = None
    park_ang: Annotated[
        ParkAngForm,
        Option(Group.METHOD, "FORM", "The form of Park-Ang: published, or from-yield, which does not jump."),
    ] = "published"
    performance_point: Annotated[
        PerformancePoint,
        Option(Group.METHOD, "NAME", "How di-ec and plastic-energy find the peak: energy-balance, atc-40 or n2."),
    ] = "energy-balance"
    corner_period: Annotated[
        Annotated[Number, Field(ge=0.05, le=10)] | None,
        Option(Group.METHOD, "SECONDS", "The corner period Tc of the performance point.", default="the spectrum's"),
    ] = None
    states: Annotated[
        StateRule | None,
        Option(
            Group.METHOD,
            "NAME",
            "How damage states are found: calibrated on surveyed earthquakes, or by thresholds on the index.",
            default="calibrated, for the library's classes",
            page="method",
        ),
    ] = None
    fragility: Annotated[
        Path | None,
        Option(
            Group.METHOD,
            "FILE",
            "Fragility functions, as OpenQuake's NRML or a table of medians and β, in place of the analysis.",
            page="damage-files",
            analysed=False,
            in_fit="refused",
        ),
    ] = None
    calibrate: Annotated[
        bool,
        Option(
            Group.METHOD,
            "",
            "Fit DI_EC to Park-Ang for each typology, on this run's records.",
            page="method",
            in_fit="refused",
        ),
    ] = False
    inspections: Annotated[
        PathOrTable,
        Option(
            Group.METHOD,
            "FILE",
            "A table of id,state for buildings already inspected, which update the rest.",
            page="inspections",
            one_earthquake=True,
            analysed=False,
            in_fit="warned",
        ),
    ] = None
    grades: Annotated[
        NameOrTable,
        Option(
            Group.METHOD,
            "NAME|FILE",
            "How observed damage is graded: ems-98, copernicus, tags or a table of grade,state.",
            default="recognised from the grades",
            one_earthquake=True,
            page="damage-files",
            also=("fit", "score"),
            analysed=False,
            names_file=_looks_like_path,
            in_fit="ignored",
        ),
    ] = None
    scale: Annotated[
        DamageScale | str | Path,
        BeforeValidator(_table_of(DamageScale, "scale")),
        Option(
            Group.METHOD,
            "NAME|FILE",
            "The damage scale: default, ems-98, three-state or a TOML file.",
            page="results",
            also=("fit",),
            names_file=lambda text, _: text not in SCALES,
        ),
    ] = "default"
    samples: Annotated[
        Whole,
        Field(ge=1, le=MOST_SAMPLES),
        Option(Group.METHOD, "N", f"Samples for each building, up to {MOST_SAMPLES:,}.", also=("fit",)),
    ] = 128
    seed: Annotated[
        Whole,
        Field(ge=0),
        Option(Group.METHOD, "N", "The seed of all that is random.", also=("fit", "generate", "score")),
    ] = 0
    median: Annotated[
        bool, Option(Group.METHOD, "", "Take one sample, with nothing random.", negatable=True, in_fit="refused")
    ] = False
    every_history: Annotated[
        bool,
        Option(
            Group.METHOD,
            "",
            "Run every time history of every building. Otherwise similar buildings share them, which is much faster.",
            page="method",
            also=("fit",),
        ),
    ] = False
    shaking_sigma: Annotated[
        Number,
        Field(ge=0, le=1.5),
        Option(Group.SHAKING, "SIGMA", "The lognormal sigma of the shaking far from a station.", also=("fit",)),
    ] = WITHIN_EVENT_SIGMA
    max_distance: Annotated[
        Annotated[Number, Field(gt=0)] | None,
        Option(
            Group.SHAKING,
            "KM",
            "Buildings farther from every station, the rupture, or the sites of fields or hazard curves are not "
            "assessed. "
            "If all are, the run is refused.",
            default="50, 300 with a rupture, or 15 with fields",
            also=("fit", "risk"),
        ),
    ] = None
    retrofit: Annotated[
        tuple[Retrofit, ...],
        BeforeValidator(as_list),
        Option(
            Group.BUILDINGS,
            "",
            "Which buildings are strengthened, and how.",
            page="plan",
            flag=False,
            in_fit="warned",
        ),
    ] = ()
    districts: Annotated[
        PathOrTable,
        Option(
            Group.LOSSES,
            "FILE",
            "District polygons.",
            default="the inventory's district column",
            page="plan",
            analysed=False,
            in_fit="ignored",
        ),
    ] = None
    district_column: Annotated[
        str | None,
        Option(
            Group.LOSSES, "NAME", "The column of those polygons that names them.", needs="districts", in_fit="ignored"
        ),
    ] = None
    consequences: Annotated[
        Path | None,
        Option(Group.LOSSES, "FILE", "Your own tables of cost, casualties and debris.", page="damage-files"),
    ] = None
    cost_per_m2: Annotated[
        Annotated[Number, Field(gt=0, le=10**12)] | None,
        Option(Group.LOSSES, "NUMBER", "The cost of rebuilding each m² of floor.", page="damage-files"),
    ] = None
    occupants_per_m2: Annotated[
        Annotated[Number, Field(gt=0, le=2)] | None,
        Option(Group.LOSSES, "NUMBER", "People for each m² of floor, such as 0.025."),
    ] = None
    currency: Annotated[
        str | None, Option(Group.LOSSES, "TEXT", "A label for sums of money, such as EUR.", analysed=False)
    ] = None
    title: Annotated[
        str | None,
        Option(Group.OUTPUT, "TEXT", "The title of the map and the report.", also=("compare",), analysed=False),
    ] = None
    language: Annotated[
        str | Path,
        Option(
            Group.OUTPUT,
            "CODE",
            "The language of the map, the report and a run's summary: en, es, or a folder of your own translations.",
            page="results",
            also=("compare",),
            names_file=lambda text, folder: (folder / text).is_dir(),
            analysed=False,
        ),
    ] = "en"
    basemap: Annotated[
        Annotated[str, Field(pattern=r"^https?://.*\{z\}")] | None,
        Option(
            Group.OUTPUT,
            "URL",
            "Tiles that the map's viewer can switch on: https://…/{z}/{x}/{y}.png.",
            default="OpenStreetMap's",
            page="results",
            also=("compare",),
            analysed=False,
        ),
    ] = None
    streets: Annotated[
        Path | None,
        Option(
            Group.OUTPUT,
            "FILE",
            "Lines with names, which the maps draw and search.",
            default="those of an OpenStreetMap inventory",
            page="results",
            analysed=False,
            in_fit="ignored",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        Option(
            Group.MACHINES,
            "ADDRESS",
            "A Dask scheduler, such as tcp://127.0.0.1:8786.",
            default="this machine's cores",
            page="large-runs",
            analysed=False,
        ),
    ] = None

    def has(self, name: str) -> bool:
        """Whether an option holds anything. A DataFrame does, though it cannot be asked with `if`."""
        return isinstance(value := getattr(self, name, None), DataFrame) or bool(value)


class Scenario(Options):
    """A whole run: the options, and the files to read and write."""

    format: Literal[1] = Field(default=1, exclude=True)
    buildings: Annotated[
        Path | None,
        Option(
            Group.BUILDINGS,
            "FILE",
            "The inventory. On the command line it is the argument.",
            page="inventories",
            flag=False,
        ),
    ] = None
    crs: Annotated[
        str | int | None,
        Option(Group.BUILDINGS, "CRS", "The inventory's coordinate system, such as EPSG:25830.", also=_INVENTORY),
    ] = None
    layer: Annotated[
        str | None, Option(Group.BUILDINGS, "NAME", "The layer or sheet that holds the buildings.", also=_INVENTORY)
    ] = None
    join: Annotated[
        Path | None, Option(Group.BUILDINGS, "FILE", "An attribute table to add to the inventory.", also=_INVENTORY)
    ] = None
    join_key: Annotated[
        str | None,
        Option(
            Group.BUILDINGS, "NAME[=NAME]", "The key of that join, in the inventory and in the table.", also=_INVENTORY
        ),
    ] = None
    records: Annotated[
        Paths,
        Option(Group.SHAKING, "PATH", "A record, a folder of them, or a record list.", page="shaking", also=("fit",)),
    ] = ()
    hazard: Annotated[
        Paths,
        _of_risk(
            "FILE", "Hazard curves, as OpenQuake or the USGS give them, or a table of return periods.", page="risk"
        ),
    ] = ()
    years: Annotated[_Years, _of_risk("N", "The span of time within which each state's chance is given.")] = 50.0
    hazard_vs30: Annotated[
        Annotated[Number, Field(ge=50, le=3500)] | None,
        _of_risk("NUMBER", "The Vs30 of the soil that the curves are for, m/s.", default="the file's, or else 760"),
    ] = None
    hazard_years: Annotated[
        _Years | None, _of_risk("N", "The span of time of the curves' probabilities, if the file does not say.")
    ] = None
    hazard_measure: Annotated[
        str | None, _of_risk("NAME", "What the curves measure, such as PGA or SA(0.3), if the file does not say.")
    ] = None
    discount_rate: Annotated[
        Number, AfterValidator(_share), _of_risk("SHARE", "The real discount rate of a retrofit's benefits, a year.")
    ] = 0.03
    horizon: Annotated[_Years, _of_risk("YEARS", "For how long a retrofit's benefits are counted.")] = 50.0
    budget: Annotated[
        Annotated[Number, Field(ge=0, allow_inf_nan=False)] | None,
        _of_risk("NUMBER", "The money for retrofits, which is spent down their ranked list.", needs="retrofit"),
    ] = None
    rank_by: Annotated[
        Literal["money", "lives"], _of_risk("NAME", "What retrofits are ranked by, for their cost: money or lives.")
    ] = "money"
    out: Annotated[Path | None, Option(Group.OUTPUT, "DIR", "The results folder.", page="results")] = None
    export: Annotated[
        tuple[str, ...],
        BeforeValidator(as_list),
        Option(
            Group.OUTPUT,
            "FORMAT",
            "Also write shapefile, geojson, flatgeobuf, geoparquet, partitioned (a folder of GeoParquet), kml, csv, "
            "excel, geotiff, png, pdf or sheets "
            "(for inspectors).",
            page="results",
            in_fit="ignored",
        ),
    ] = ()


OPTIONS: dict[str, Option] = {
    name: traits
    for name, field in Scenario.model_fields.items()
    for traits in field.metadata
    if isinstance(traits, Option)
}
"""The traits of every option, by its scenario key."""
