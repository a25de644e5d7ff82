"""Expected damage on a grid, as cloud-optimised GeoTIFFs."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas
import pyproj
import rasterio

from quakeward.losses.totals import count_column
from quakeward.messages import Message
from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.extent import round_size, town_of
from quakeward.outputs.gis.aliases import field_aliases
from quakeward.outputs.gis.raster_styles import amount_pipe, chance_pipe
from quakeward.outputs.language import Language
from quakeward.results.risk import RiskRun
from quakeward.results.run import Run
from quakeward.units import Floats, Integers

MOST_CELLS = 4_000_000
_LEAST_CELL = 20.0  # m: a building counts whole in the cell of its centre, so a cell should hold one
_ROWS_IN_CELL = 3  # on average, in those that have any
_LEAST_ACROSS = 20  # cells, so that a few scattered rows do not end in one
_UTM_REACH = 6.0  # degrees from the central meridian, where lengths are 0.5% too long at most


def _metric_crs(lon: Floats, lat: Floats, centre: tuple[float, float]) -> pyproj.CRS:
    """The UTM zone, which every GIS knows; for what outgrows one, an equal-area projection about the centre."""
    zone = int((centre[0] + 180) // 6) % 60 + 1
    if np.abs((lon - (6 * zone - 183) + 180) % 360 - 180).max() <= _UTM_REACH and np.abs(lat).max() <= 84:
        return pyproj.CRS((32600 if centre[1] >= 0 else 32700) + zone)
    return pyproj.CRS(proj="laea", lon_0=round(centre[0], 2), lat_0=round(centre[1], 2), datum="WGS84")


def _suited_size(points: Floats) -> float:
    """The least round cell that holds a few rows."""
    size = _LEAST_CELL
    while (larger := round_size(1.5 * size)) * _LEAST_ACROSS <= np.ptp(points, axis=0).max():
        if len(points) >= _ROWS_IN_CELL * len(pandas.DataFrame(points // size).drop_duplicates()):
            break
        size = larger
    return size


def _bounded_size(points: Floats, size: float) -> float:
    while np.prod(np.ptp(points // size, axis=0) + 1) > MOST_CELLS:
        size = round_size(1.5 * size)
    return size


@dataclass(frozen=True)
class _Grid:
    crs: pyproj.CRS
    transform: rasterio.Affine
    shape: tuple[int, int]
    cell: Integers
    """Each building's, counted along the rows from the north-west."""

    @classmethod
    def over(cls, points: Floats, size: float, crs: pyproj.CRS) -> "_Grid":
        """With its lines on multiples of the size, so that two runs of one town match."""
        column, row = (points // size).astype(np.intp).T
        width, height = int(np.ptp(column)) + 1, int(np.ptp(row)) + 1
        transform = rasterio.Affine(size, 0, size * column.min(), 0, -size, size * (row.max() + 1))
        return cls(crs, transform, (height, width), (row.max() - row) * width + column - column.min())

    def sums(self, values: Floats) -> Floats:
        """What is unknown adds nothing."""
        return np.asarray(np.bincount(self.cell, np.nan_to_num(values), np.prod(self.shape)), float).reshape(self.shape)

    def write(self, path: Path, bands: Mapping[str, Floats], meaning: str, nodata: float | None = None) -> None:
        # Empty cells of a sum are 0, not missing, so an overview's average is still the amount in one full-size cell.
        profile = {"driver": "COG", "compress": "deflate", "overview_resampling": "average", "dtype": "float64"}
        layout = {"height": self.shape[0], "width": self.shape[1], "count": len(bands), "transform": self.transform}
        # Made in memory, so that a full disk is an ordinary OSError.
        with rasterio.MemoryFile() as memory:
            with memory.open(crs=self.crs.to_wkt(), nodata=nodata, **profile, **layout) as raster:
                for band, (name, values) in enumerate(bands.items(), 1):
                    raster.write(values, band)
                    raster.set_band_description(band, name)
                raster.update_tags(TIFFTAG_IMAGEDESCRIPTION=f"{meaning} in each cell of {self.transform.a:g} m")
            path.write_bytes(memory.read())


def write_rasters(run: Run, language: Language, path: Path) -> tuple[list[str], dict[Path, str]]:
    """Expected buildings by state to `path`; the mean chance and index, and each consequence, beside it.

    Returns what they lack, and how QGIS is to draw each file.
    """
    notes: list[str] = []
    rows, footprints = run.assessed, run.places
    lon, lat, count = footprints.lon[rows], footprints.lat[rows], run.count[rows]
    centre, town = town_of(footprints.lon, footprints.lat, rows)
    crs = _metric_crs(lon, lat, centre)
    points = np.column_stack(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))
    suited = _suited_size(points[town[rows]])
    grid = _Grid.over(points, size := _bounded_size(points, suited), crs)
    if size > _bounded_size(points[town[rows]], suited):
        notes.append(Message("export_cells_enlarged", metres=size))
    if not rows.all():
        notes.append(Message("export_unassessed_in_no_raster", count=(~rows).sum()))

    def summed(column: str) -> Floats:
        return grid.sums(count * run.buildings[column].to_numpy()[rows])

    def beside(name: str) -> Path:
        return path.with_stem(f"{path.stem}-{name}")

    if isinstance(run, RiskRun):
        bands, measures = dict(zip(run.count_columns, run.chance_columns, strict=True)), run.summed_measures
    else:
        bands, measures = {count_column(name): name for name in run.scale.columns}, run.measures
    by_state = {band: summed(name) for band, name in bands.items()}
    titles = field_aliases(run, language, [*by_state, "di_mean", *measures])
    grid.write(path, by_state, "Expected buildings")
    # QGIS cannot add up bands. Of single ones, only the worst state's never falls as the damage grows.
    worst = list(by_state)[-1]
    pipes = {path: amount_pipe(len(by_state), by_state[worst], titles[worst], language)}
    legend, buildings = chance_legend(run, language), grid.sums(count)
    buildings[buildings <= 0] = np.nan
    chance = sum(by_state[band] for band, name in bands.items() if name in legend.columns) / buildings
    grid.write(beside("chance"), {"chance": chance}, "Mean chance of severe damage or worse", np.nan)
    pipes[beside("chance")] = chance_pipe(legend)
    if run.has_index and not isinstance(run, RiskRun):
        index = summed("di_mean") / buildings
        grid.write(beside("di_mean"), {"di_mean": index}, "Mean damage index", np.nan)
        pipes[beside("di_mean")] = amount_pipe(1, index, titles["di_mean"], language, clear_zeros=False)
    for name in measures:
        values = run.numbers(name)
        grid.write(beside(name), {name: (amounts := grid.sums(values[rows]))}, f"Expected {name}")
        pipes[beside(name)] = amount_pipe(1, amounts, titles[name], language)
        if unknown := int(np.isnan(values[rows]).sum()):
            notes.append(Message("export_unknown_as_zero", column=name, count=unknown))
    return notes, pipes
