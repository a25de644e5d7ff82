"""The lines and marks of the report's charts: the hazard curves, and benefit against spending."""

from dataclasses import dataclass, field

import numpy as np

from quakeward.outputs.colours import CATEGORY_COLOURS
from quakeward.outputs.report.charts import ChartBox, ticks_to
from quakeward.outputs.risk.wording import RiskWording
from quakeward.results.risk import RiskRun
from quakeward.units import Floats

_EDGES = (64, 324, 20, 184)  # left, right, top and bottom, in units of the SVG
_PERIODS_SHOWN = (0.0, 0.3, 1.0, 2.0)  # s
_RATES_SHOWN = (1e-5, 1.0)  # a year
_DESIGN_PERIOD = 475  # years: a chance of 10% in 50
_MOST_POINTS = 400
_SMALL_BUDGET = 0.2  # of the whole list's cost, below which the start of the curve gets a chart of its own
_INK, _FAINT = "#1d4f7c", "#59636e"


@dataclass(frozen=True)
class Line:
    label: str
    colour: str
    points: str
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    """Ticks and marks are a label and a place in the SVG."""

    title: str
    frame: ChartBox
    across_label: str
    up_label: str
    across: list[tuple[str, float]]
    up: list[tuple[str, float]]
    lines: list[Line]
    upright_marks: list[tuple[str, float]] = field(default_factory=list)
    level_marks: list[tuple[str, float]] = field(default_factory=list)


def _within(across: Floats, up: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The part of a line over which `across`, which rises, lies between those bounds."""
    kept = np.unique(np.clip(across, low, high))
    return kept, np.interp(kept, across, up)


def hazard_chart(run: RiskRun, words: RiskWording) -> Chart | None:
    """The curves of a few periods at the site that serves most buildings, on log axes."""
    curves = [one for one in run.record["hazard"]["curves"] if sum(rate > 0 for rate in one["rates"]) > 1]
    periods, drawn = np.array([one["period"] for one in curves]), {}
    for at in sorted({int(np.abs(periods - period).argmin()) for period in _PERIODS_SHOWN} if curves else ()):
        rates, levels = (np.array(curves[at][key], dtype=float)[::-1] for key in ("rates", "levels"))
        rates, levels = np.log10(rates[rates > 0]), np.log10(levels[rates > 0])
        drawn[curves[at]["measure"]] = _within(rates, levels, *np.log10(_RATES_SHOWN))
    if not drawn:
        return None
    rates, levels = (np.concatenate(parts) for parts in zip(*drawn.values(), strict=True))
    rarest, left, right = np.floor(rates.min()), np.floor(levels.min()), np.floor(levels.max()) + 1
    frame = ChartBox(*_EDGES, (left, right), np.arange(max(np.ceil(rates.max()) - rarest, 1) + 1).tolist())
    design = -np.log10(_DESIGN_PERIOD) - rarest
    return Chart(
        title=words("hazard_chart"),
        frame=frame,
        across_label=words("acceleration_axis"),
        up_label=words("return_axis"),
        across=[(words.short(10.0**power), frame.x(power)) for power in np.arange(left, right + 1)],
        up=[(words.short(10 ** -(rarest + tick)), frame.y(tick)) for tick in frame.ticks],
        lines=[
            Line(measure, colour, frame.points(levels, rates - rarest))
            for (measure, (rates, levels)), colour in zip(drawn.items(), CATEGORY_COLOURS, strict=False)
        ],
        level_marks=[(words.language.years(_DESIGN_PERIOD), frame.y(design))] * bool(0 < design < frame.ticks[-1]),
    )


def _unit(words: RiskWording, label: str, highest: float) -> tuple[float, str]:
    """What an axis of money is counted in, so that its ticks are short, and its label."""
    size, name = (
        (1e6, words("millions")) if highest >= 2e6 else (1e3, words("thousands")) if highest >= 2e4 else (1, "")
    )
    unit = " ".join(filter(None, (name, words.run.options.currency)))
    return size, words("measure_in", measure=label, currency=unit) if unit else label


def _benefit_chart(run: RiskRun, words: RiskWording, title: str, reach: float) -> Chart:
    """As far as a spending of `reach`."""
    assert run.ranking is not None
    assert run.retrofit is not None
    by_lives, budget = run.retrofit["rank_by"] == "lives", run.retrofit["budget"]
    sums = (np.append(0.0, run.ranking[name]) for name in ("sum_cost", "sum_lives" if by_lives else "sum_gain"))
    spent, gained = _within(next(sums), next(sums), 0, reach)
    if len(spent) > _MOST_POINTS:
        spent, gained = (even := np.linspace(0, spent[-1], _MOST_POINTS)), np.interp(even, spent, gained)
    size, across_label = _unit(words, words("spending_axis"), reach)
    lives = words("lives_axis", horizon=words.language.years(run.retrofit["horizon"]))
    up_size, up_label = (1, lives) if by_lives else _unit(words, words("benefit"), gained.max())
    across = ticks_to(reach / size)
    frame = ChartBox(*_EDGES, (0, across[-1]), ticks_to(gained.max() / up_size))
    lines = [Line(words("down_the_list"), _INK, frame.points(spent / size, gained / up_size))]
    if not by_lives:
        ends = np.array([0, min(across[-1] * size, frame.ticks[-1] * up_size)])
        lines.append(Line(words("break_even"), _FAINT, frame.points(ends / size, ends / up_size), dashed=True))
    return Chart(
        title=title,
        frame=frame,
        across_label=across_label,
        up_label=up_label,
        across=[(words.short(tick), frame.x(tick)) for tick in across],
        up=[(words.short(tick), frame.y(tick)) for tick in frame.ticks],
        lines=lines,
        upright_marks=[(words("budget"), frame.x(budget / size))] if budget and budget / size <= across[-1] else [],
    )


def benefit_charts(run: RiskRun, words: RiskWording) -> list[Chart]:
    """The whole list, and its start again if the budget would be lost in a corner."""
    if run.retrofit is None or run.ranking is None or run.ranking.empty:
        return []
    total, budget = float(run.ranking["sum_cost"].iloc[-1]), run.retrofit["budget"] or 0
    charts = [_benefit_chart(run, words, words("benefit_chart"), max(total, min(budget, 2 * total)))]
    if 0 < budget < _SMALL_BUDGET * total:
        charts.append(_benefit_chart(run, words, words("benefit_chart_start"), 2 * budget))
    return charts
