"""The workbench's public face: a frame's methods and their keywords. The work is done in `frames.studies`."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias, get_args

from quakeward.api.frames.fragility import fragility_of_result
from quakeward.api.frames.method_call import MethodCall, announced
from quakeward.api.frames.result import FrameResult, TypologyResult
from quakeward.damage.scales import find_scale
from quakeward.errors import InputError
from quakeward.frames.analyses.motions import Measure
from quakeward.frames.studies.calibration import study_calibration
from quakeward.frames.studies.capacity import study_pushover
from quakeward.frames.studies.directions import study_directions
from quakeward.frames.studies.fragility import LimitStates
from quakeward.frames.studies.histories import study_histories, study_incremental
from quakeward.frames.studies.keywords import one_of
from quakeward.frames.studies.study import LoadedFrame, PathLike, Records
from quakeward.frames.studies.typology import study_typology
from quakeward.outputs.frames import figures

_Progress: TypeAlias = Callable[[int, int], object] | None


def read_frame(path: PathLike) -> "Frame":
    """Read a frame file, and load the frame with its gravity loads.

    The first use after an installation compiles the solver, which takes about a minute.

    Parameters
    ----------
    path : path
        A TOML file as `quakeward manual frame-files` describes it. If it cannot be used, or the frame does not stand
        under gravity, InputError says why.

    Returns
    -------
    Frame
        Its methods are the commands of `quakeward frame`.

    Examples
    --------
    >>> frame = read_frame("data/frames/steel-3-storey.toml")
    >>> frame.name, len(frame.periods)
    ('steel-3-storey', 3)
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("Give read_frame the path of a frame file.")
    return Frame(LoadedFrame.read(Path(path)))


class Frame:
    """A frame, as `read_frame` returns it. It is not made by hand, and no method changes it.

    Each method is the command of `quakeward frame` of that name, and each keyword the flag of that name. Each returns
    a `FrameResult`, and writes nothing until that is saved. Input that cannot be used raises InputError. What deserves
    a second look is issued as a UserWarning. `quakeward manual frames` says where the models hold.

    Several methods share these keywords.

    Other Parameters
    ----------------
    records : path, Record, or a list of either
        Record files, folders or record lists; or what `read_records` returns.
    station : str or list of str, optional
        Which of the records to use. Default: all.
    azimuth : float, optional
        Of the x axis, degrees clockwise from north. Default: the file's, or else each record's strong direction.
    vertical : bool
        Apply the vertical component too, as a change of gravity. It needs the records as paths.
    whole_record : bool
        Keep each record's quiet ends.
    samples, seed : int
        Monte Carlo samples of the materials, and their seed. With 0 samples the materials are as stated.
    correlation : {"total", "null", "partial", "section"}, optional
        Of the materials between members. Default: the file's.
    pattern : {"mode", "uniform", "triangular", "adaptive"}
        The lateral forces of a pushover.
    scheduler : str, optional
        The address of a Dask scheduler, in place of this machine's cores.
    progress : callable, optional
        Called with the number of analyses done and the number to do, for each batch of them.
    """

    def __init__(self, loaded: LoadedFrame) -> None:
        self._loaded = loaded

    def __repr__(self) -> str:
        return f"<Frame {self}>"

    def __str__(self) -> str:
        periods = ", ".join(f"{period:.3f}" for period in self.periods[:3])
        return f"{self.name}: {len(self._loaded.model.layout.members):,} members, periods {periods} s"

    @property
    def name(self) -> str:
        """The name that its file states, or else the file's own."""
        return self._loaded.model.frame.name

    @property
    def periods(self) -> list[float]:
        """Of its modes under gravity, with P-delta, in s and longest first."""
        return [float(period) for period in self._loaded.model.modes.periods]

    def pushover(
        self,
        *,
        axis: str = "x",
        pattern: str = "mode",
        member: str | None = None,
        eta: float | None = None,
        spectrum: PathLike | None = None,
        samples: int = 0,
        seed: int = 0,
        correlation: str | None = None,
        scheduler: str | None = None,
        progress: _Progress = None,
    ) -> FrameResult:
        """Push the roof on past the peak, and find the capacity spectrum and the damage along it.

        The spectrum is Sd = δ/Γ and Sa = V/M*, where δ is the roof's displacement, V the base shear, and Γ and M* the
        participation factor and the mass of the first mode along the push. It holds where that mode governs. By
        default its ultimate point is where 20% of the strength is lost.

        Parameters
        ----------
        axis : {"x", "-x", "y", "-y"}
            The direction of the push. A plane frame has only the first two.
        member : str, optional
            The member to follow, such as "beam 1-2, floor 1". Default: the most damaged.
        eta : float, optional
            η, DI_EC's weight of strain energy, from 0 to 1. Default 0.62.
        spectrum : str or path, optional
            A design spectrum, such as "ec8:ag=0.24,ground=C", or a table. It adds performance points.
        pattern, samples, seed, correlation, scheduler, progress
            See `Frame`.

        Returns
        -------
        FrameResult
            The table "pushover" has a row for each step. `quakeward manual model-a-building` lists the others.

        Examples
        --------
        >>> pushed = read_frame("data/frames/steel-3-storey.toml").pushover()
        >>> list(pushed.tables["pushover_spectrum"]), round(pushed.summary["peak_sa_g"], 2)
        (['sd_m', 'sa_g'], 1.58)
        """
        call = MethodCall("pushover", self._loaded, locals())
        design = None if spectrum is None else str(spectrum)
        found = study_pushover(call.study(), axis=axis, pattern=pattern, member=member, eta=eta, spectrum=design)
        return announced(FrameResult(call.results, call.options, lambda: figures.pushover_figures(call.results, found)))

    def run(
        self,
        records: Records,
        *,
        azimuth: float | None = None,
        factor: float = 1.0,
        samples: int = 0,
        seed: int = 0,
        correlation: str | None = None,
        station: str | Sequence[str] | None = None,
        vertical: bool = False,
        whole_record: bool = False,
        scheduler: str | None = None,
        progress: _Progress = None,
    ) -> FrameResult:
        """Run a time history under each record, and find Park–Ang's index by member, storey and building.

        Samples and records are paired in turn, until each has been used.

        Parameters
        ----------
        factor : float
            Multiplies the records.
        records, azimuth, samples, seed, correlation, station, vertical, whole_record, scheduler, progress
            See `Frame`.

        Returns
        -------
        FrameResult
            The table "history" has a row for each analysis. One that did not converge keeps its row, with its
            `status` and no results, and there is a warning. After a collapse, at `stopped_s`, the indices are at least
            1 and the other figures are those of that moment. Drifts are at the plan's edges, `roof_m` is at the centre
            of mass, and `joint_rotation` is in rad. `energy_knm` is the hysteretic energy, and `ductility` the largest
            in bending. `hinge_damage` is the worst hinge's lumped damage, or else its index up to 1. `stiffness_ratio`
            is peak base shear over peak roof displacement, as a share of an elastic push's. `energy_error` is the share
            that the energy balance misses, and `retries` counts the steps that were cut.

        Examples
        --------
        >>> import numpy as np, quakeward as qw
        >>> wave = np.sin(np.linspace(0, 4 * np.pi, 200))  # m/s²
        >>> frame, pulse = qw.read_frame("data/frames/steel-3-storey.toml"), qw.Record("pulse", 0.01, wave, 0 * wave)
        >>> frame.run(pulse, factor=0.5).tables["history"][["status", "park_ang"]].to_numpy().tolist()
        [['finished', 0.0]]
        """
        call = MethodCall("history", self._loaded, locals())
        worst = study_histories(call.study_under_records(), azimuth=azimuth, factor=factor)
        return announced(FrameResult(call.results, call.options, lambda: figures.history_figures(call.results, worst)))

    def ida(
        self,
        records: Records,
        *,
        levels: str | Sequence[float] | None = None,
        measure: str = "sa",
        azimuth: float | None = None,
        samples: int = 0,
        seed: int = 0,
        correlation: str | None = None,
        station: str | Sequence[str] | None = None,
        vertical: bool = False,
        whole_record: bool = False,
        scheduler: str | None = None,
        progress: _Progress = None,
    ) -> FrameResult:
        """Run an incremental dynamic analysis: a time history under each record, scaled to each level.

        Parameters
        ----------
        levels : list of float, or str, optional
            In g, or as "FIRST:LAST:STEP". Default: twelve, to beyond the ultimate point.
        measure : {"sa", "pga"}
            What the levels are of. Sa is 5% damped, at the first period. A whole building's are RotD50.
        records, azimuth, samples, seed, correlation, station, vertical, whole_record, scheduler, progress
            See `Frame`.

        Returns
        -------
        FrameResult
            The table "ida" has a row for each analysis, and "ida_levels" the percentiles at each level.

        Examples
        --------
        >>> import numpy as np, quakeward as qw
        >>> wave = np.sin(np.linspace(0, 4 * np.pi, 200))  # m/s²
        >>> frame, pulse = qw.read_frame("data/frames/steel-3-storey.toml"), qw.Record("pulse", 0.01, wave, 0 * wave)
        >>> drift = frame.ida(pulse, levels=[0.05, 0.1]).tables["ida"]["drift_pct"]
        >>> print(f"{drift[1] / drift[0]:.1f}")  # still elastic
        2.0
        """
        call = MethodCall("ida", self._loaded, locals())
        results, used = call.results, one_of("measure", measure, get_args(Measure))
        worst = study_incremental(call.study_under_records(), levels=levels, measure=used, azimuth=azimuth)
        return announced(FrameResult(results, call.options, lambda: figures.incremental_figures(results, used, worst)))

    def fragility(
        self,
        ida: FrameResult,
        *,
        demand: str = "park-ang",
        thresholds: str | Sequence[float] | None = None,
        method: str = "moments",
        measure: str | None = None,
    ) -> FrameResult:
        """Fit fragility curves, P(demand ≥ threshold | intensity), by five methods.

        It runs no analysis, so one incremental analysis serves for every demand. The curves hold within the levels
        that were analysed. `quakeward manual frames` gives the methods.

        Parameters
        ----------
        ida : FrameResult
            What `ida` returned.
        demand : {"drift", "park-ang", "from-yield", "hinge", "soft-storey", "global", "any-mechanism"}
            What the thresholds are of.
        thresholds : list of float, or str, optional
            Drifts are in percent. Default: by demand.
        method : {"empirical", "moments", "linear", "bilinear", "lognormal"}
            The one whose curves are saved for OpenQuake.
        measure : {"sa", "pga"}, optional
            The intensity. Default: that of the levels.

        Returns
        -------
        FrameResult
            The table "fragility" has each method's probability by state and level. `summary["lognormal"]` has each
            state's median, in g, and β.

        Examples
        --------
        >>> import numpy as np, quakeward as qw
        >>> wave = np.sin(np.linspace(0, 4 * np.pi, 200))  # m/s²
        >>> frame, pulse = qw.read_frame("data/frames/steel-3-storey.toml"), qw.Record("pulse", 0.01, wave, 0 * wave)
        >>> ida = frame.ida(pulse, levels=[0.5, 1, 2], samples=10)
        >>> frame.fragility(ida, demand="drift", thresholds=[2]).tables["fragility"]["empirical"].tolist()
        [0.0, 0.0, 1.0]
        """
        call = MethodCall("fragility", self._loaded, locals())
        states = LimitStates.checked(demand, thresholds, method)
        return announced(fragility_of_result(self._loaded, ida, states, measure, call.options))

    def calibrate(
        self,
        records: Records,
        *,
        levels: str | Sequence[float] | None = None,
        measure: str = "sa",
        member: str | None = None,
        pattern: str = "mode",
        park_ang: str = "published",
        corner_period: float | None = None,
        azimuth: float | None = None,
        samples: int = 0,
        seed: int = 0,
        correlation: str | None = None,
        station: str | Sequence[str] | None = None,
        vertical: bool = False,
        whole_record: bool = False,
        scheduler: str | None = None,
        progress: _Progress = None,
    ) -> FrameResult:
        """Fit the indices of a pushover to Park–Ang's from an incremental dynamic analysis.

        DI_EC's weight η is fitted by least squares, for a member and for the building, with Park–Ang capped at 1.
        Park–Ang is also regressed on the plastic-energy index. The errors are those on the fitted analyses.

        The fit "member" reads DI_EC on the worst hinge's own curve, at its peak rotation. "building" reads it on the
        capacity spectrum, at the peak roof displacement, and "medians" does so with each level's medians. "balance"
        reads it where energy balance puts the roof, with no time history, as `assess` does.

        Parameters
        ----------
        levels, measure
            See `ida`.
        member : str, optional
            Such as "beam 1-2, floor 1". Default: the most damaged in the pushover.
        park_ang : {"published", "from-yield"}
            The form of the index to fit to.
        corner_period : float, optional
            Tc of the performance points, s. Default: each record's.
        records, pattern, azimuth, samples, seed, correlation, station, vertical, whole_record, scheduler, progress
            See `Frame`.

        Returns
        -------
        FrameResult
            `summary["fits"]` has each η with its error. It is NaN where too few analyses lie between yield and failure.

        Examples
        --------
        >>> import numpy as np, quakeward as qw
        >>> wave = np.sin(np.linspace(0, 4 * np.pi, 200))  # m/s²
        >>> frame, pulse = qw.read_frame("data/frames/steel-3-storey.toml"), qw.Record("pulse", 0.01, wave, 0 * wave)
        >>> round(frame.calibrate(pulse, levels="1.6:2.4:0.2").summary["fits"]["building"]["eta"], 1)
        0.4
        """
        call = MethodCall("calibration", self._loaded, locals())
        results, used = call.results, one_of("measure", measure, get_args(Measure))
        found = study_calibration(
            call.study_under_records(),
            levels=levels,
            measure=used,
            member=member,
            pattern=pattern,
            park_ang=park_ang,
            corner_period=corner_period,
            azimuth=azimuth,
        )
        return announced(FrameResult(results, call.options, lambda: figures.calibration_figures(results, found)))

    def export(
        self,
        records: Records | None = None,
        *,
        short: "Frame | PathLike | None" = None,
        name: str | None = None,
        azimuth: float | None = None,
        eta: float | None = None,
        pattern: str = "mode",
        samples: int = 32,
        seed: int = 0,
        correlation: str | None = None,
        scheduler: str | None = None,
        progress: _Progress = None,
    ) -> FrameResult:
        """Turn the frame into a typology for `assess`: a capacity curve for each axis, its spread, and η.

        A curve is the weaker of the two pushes along its axis, brought to the samples' medians. With records, its end
        is moved to where an oscillator's Park–Ang index best matches the frame's, and η is fitted.

        Parameters
        ----------
        short : Frame or path, optional
            A second plane frame, for the short axis.
        name : str, optional
            Of the typology. Default: the frame's.
        azimuth : float, optional
            The direction in which the records are read, degrees from north. Default: each one's strongest.
        eta : float, optional
            η, from 0 to 1. Default: fitted on the records, or else 0.62.
        records, pattern, samples, seed, correlation, scheduler, progress
            See `Frame`.

        Returns
        -------
        FrameResult
            `save` writes typology.toml among its files. Given a name that ends in ".toml", it writes that file alone.

        Examples
        --------
        >>> made = read_frame("data/frames/steel-3-storey.toml").export(name="offices", samples=0)
        >>> made.summary["typology"], made.summary["eta"]
        ('offices', 0.62)
        """
        call = MethodCall("typology", self._loaded, locals())
        second = None if short is None else (short if isinstance(short, Frame) else read_frame(short))._loaded
        study, across = call.study(), call.study(second) if second else None
        typology = study_typology(
            study, across, name=name, records=call.records, azimuth=azimuth, eta=eta, pattern=pattern
        )
        return announced(TypologyResult(call.results, call.options | {"short": second and second.path}, typology))

    def directions(
        self,
        records: Records,
        *,
        angles: int = 180,
        full_turn: bool = False,
        samples: int = 100,
        seed: int = 0,
        correlation: str | None = None,
        station: str | Sequence[str] | None = None,
        factor: float = 1.0,
        vertical: bool = False,
        scale: PathLike = "three-state",
        whole_record: bool = False,
        scheduler: str | None = None,
        checkpoint: PathLike | None = None,
        progress: _Progress = None,
    ) -> FrameResult:
        """Find how the damage under one record varies with the way that the building faces.

        The same samples are run at each azimuth of the x axis. The variance of the index, capped at 1, is split into
        that of the azimuths' means and what the materials leave about them.

        Parameters
        ----------
        angles : int
            How many azimuths, evenly over half a turn.
        full_turn : bool
            Over a whole turn, for a frame that is not symmetric.
        factor : float
            Multiplies the record.
        scale : str or path
            The damage states: "three-state", "default" or a file.
        checkpoint : path, optional
            A folder that keeps the finished analyses until the result is saved. After an interruption the same call
            goes on from there.
        records, samples, seed, correlation, station, vertical, whole_record, scheduler, progress
            See `Frame`.

        Returns
        -------
        FrameResult
            The table "directions" has a row for each analysis, and "directions_angles" for each azimuth and form.

        Examples
        --------
        >>> import numpy as np, quakeward as qw
        >>> wave = np.sin(np.linspace(0, 4 * np.pi, 200))  # m/s²
        >>> frame, pulse = qw.read_frame("data/frames/steel-3-storey.toml"), qw.Record("pulse", 0.01, wave, wave / 2)
        >>> frame.directions(pulse, angles=3, samples=0).tables["directions"]["azimuth"].tolist()
        [0.0, 60.0, 120.0]
        """
        call = MethodCall("directions", self._loaded, locals())
        states, kept = find_scale(scale), None if checkpoint is None else Path(checkpoint)
        study = call.study_under_records()
        found = study_directions(
            study, angles=angles, full_turn=full_turn, factor=factor, scale=states, checkpoint=kept
        )
        draw = partial(figures.directions_figures, study, found, states)
        return announced(FrameResult(call.results, call.options, draw, journal=found.journal))
