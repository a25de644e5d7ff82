"""Expected damage on a grid, as cloud-optimised GeoTIFFs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import rasterio

from quakeward.losses.totals import count_column
from quakeward.messages import Message
from quakeward.outputs.chance_legend import chance_legend
from quakeward.outputs.extent import Town, round_size
from quakeward.outputs.gis.aliases import field_aliases
from quakeward.outputs.gis.raster_styles import amount_pipe, chance_pipe
from quakeward.outputs.language import Language
from quakeward.outputs.sampling import even_sample
from quakeward.results.risk import RiskRun
from quakeward.results.run import Run
from quakeward.units import Flags, Floats

MOST_CELLS = 4_000_000
_LEAST_CELL = 20.0  # m: a building counts whole in the cell of its centre, so a cell should hold one
_ROWS_IN_CELL = 3  # on average, in those that have any
_LEAST_ACROSS = 20  # cells, so that a few scattered rows do not end in one
_UTM_REACH = 6.0  # degrees from the central meridian, where lengths are 0.5% too long at most


def _metric_crs(places: Iterable[Floats], centre: tuple[float, float]) -> pyproj.CRS:
    """The UTM zone, which every GIS knows; for what outgrows one, an equal-area projection about the centre."""
    zone = int((centre[0] + 180) // 6) % 60 + 1
    off_meridian = (np.abs((one - (6 * zone - 183, 0) + 180) % 360 - 180) for one in places)
    if all((away <= (_UTM_REACH, 84)).all() for away in off_meridian):
        return pyproj.CRS((32600 if centre[1] >= 0 else 32700) + zone)
    return pyproj.CRS(proj="laea", lon_0=round(centre[0], 2), lat_0=round(centre[1], 2), datum="WGS84")


def _places(piece: Run) -> Floats:
    """Rows of lon and lat, of the assessed."""
    return np.asarray(np.column_stack([piece.places.lon, piece.places.lat])[piece.assessed])


def _corners(parts: Iterable[Floats]) -> Floats:
    """Of the box that holds the points, which come in parts."""
    ends = np.array([end(points, axis=0) for points in parts if len(points) for end in (np.min, np.max)])
    return np.array([ends.min(axis=0), ends.max(axis=0)])


def _suited_size(parts: Callable[[], Iterable[Floats]], corners: Floats) -> float:
    """The least round cell that holds a few rows, and of which a grid between those corners has not too many."""
    size = _bounded_size(corners, _LEAST_CELL)
    while (larger := round_size(1.5 * size)) * _LEAST_ACROSS <= np.ptp(corners, axis=0).max():
        rows, used = 0, np.zeros(np.ptp(corners // size, axis=0).astype(np.intp) + 1, dtype=bool)
        for points in parts():
            used[tuple((points // size - corners[0] // size).astype(np.intp).T)] = True
            rows += len(points)
        if rows >= _ROWS_IN_CELL * used.sum():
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

    @classmethod
    def over(cls, corners: Floats, size: float, crs: pyproj.CRS) -> "_Grid":
        """With its lines on multiples of the size, so that two runs of one town match."""
        column, row = (corners // size).astype(np.intp).T
        width, height = int(np.ptp(column)) + 1, int(np.ptp(row)) + 1
        transform = rasterio.Affine(size, 0, size * column.min(), 0, -size, size * (row.max() + 1))
        return cls(crs, transform, (height, width))

    def sums(self, parts: Iterable[tuple[Floats, Floats]]) -> Floats:
        """Of values at points. What is unknown adds nothing."""
        total, size = np.zeros(self.shape), self.transform.a
        west, north = round(self.transform.c / size), round(self.transform.f / size) - 1
        for points, values in parts:
            column, row = (points // size).astype(np.intp).T
            np.add.at(total, (north - row, column - west), np.nan_to_num(values))
        return total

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
    town = Town.among(*even_sample(map(_places, run.pieces())).T)
    crs = _metric_crs(map(_places, run.pieces()), town.centre)
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)

    def projected(places: Floats) -> Floats:
        return np.column_stack(transformer.transform(*places.T))

    def of_town() -> Iterator[Floats]:
        return (projected(places[town.holds(*places.T)]) for places in map(_places, run.pieces()))

    def sums(values_of: Callable[[Run], Floats]) -> Floats:
        return grid.sums((projected(_places(piece)), values_of(piece)[piece.assessed]) for piece in run.pieces())

    def summed(column: str) -> Floats:
        return sums(lambda piece: piece.count * piece.numbers(column))

    def rows_that(chosen: Callable[[Run], Flags]) -> int:
        return sum(int(chosen(piece).sum()) for piece in run.pieces())

    suited = _suited_size(of_town, _corners(of_town()))
    corners = _corners(projected(_places(piece)) for piece in run.pieces())
    grid = _Grid.over(corners, size := _bounded_size(corners, suited), crs)
    if size > suited:
        notes.append(Message("export_cells_enlarged", metres=size))
    if left_out := rows_that(lambda piece: ~piece.assessed):
        notes.append(Message("export_unassessed_in_no_raster", count=left_out))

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
    legend, buildings = chance_legend(run, language), sums(lambda piece: piece.count)
    buildings[buildings <= 0] = np.nan
    chance = sum(by_state[band] for band, name in bands.items() if name in legend.columns) / buildings
    grid.write(beside("chance"), {"chance": chance}, "Mean chance of severe damage or worse", np.nan)
    pipes[beside("chance")] = chance_pipe(legend)
    if run.has_index and not isinstance(run, RiskRun):
        index = summed("di_mean") / buildings
        grid.write(beside("di_mean"), {"di_mean": index}, "Mean damage index", np.nan)
        pipes[beside("di_mean")] = amount_pipe(1, index, titles["di_mean"], language, clear_zeros=False)

    def write_measure(name: str) -> None:
        grid.write(beside(name), {name: (amounts := sums(lambda piece: piece.numbers(name)))}, f"Expected {name}")
        pipes[beside(name)] = amount_pipe(1, amounts, titles[name], language)
        if unknown := rows_that(lambda piece: piece.assessed & np.isnan(piece.numbers(name))):
            notes.append(Message("export_unknown_as_zero", column=name, count=unknown))

    for name in measures:
        write_measure(name)
    return notes, pipes
