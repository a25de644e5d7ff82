"""Signs, in a component's samples, that they are not the whole of the ground's motion, or not that alone.

The limits are ours, and were chosen on 193 real horizontals that were spoilt on purpose. Of those they catch:

- clipped: 190 at half the peak and 144 at 85%; if filtered afterwards, 138 at 35% and 68 at half;
- cut short: 190 at half the energy, 177 at 75% and 63 at 90%; begun at the peak: 184;
- repeated: 193; a spike of five times the peak: 193; a header's number as large as the peak: 191.

Unspoilt, two of their stations get a warning, and both records really are cut.

"""

import numpy as np

from quakeward.messages import Message
from quakeward.units import Floats

_FEWEST_SAMPLES = 100
_FEWEST_LEVELS = 50  # between zero and the peak. A coarser digitiser flattens every crest
_FEWEST_CRESTS = 5
_STRONG_SPAN = 2.0  # s
_END_SHARE, _START_SHARE = 0.45, 0.9  # of the strongest span's root mean square
_HEADER_SAMPLES = 8
_SPIKE_RATIO, _SPIKE_REACH = 4.0, 25  # the reach is in samples
_SHORTEST_REPEAT = 5.0  # s. A steady test wave repeats sooner


def _has_flat_top(values: Floats) -> bool:
    """Whether samples pile up at the highest value. At a rounded crest, no more lie at the top than just below it."""
    peak, levels = values.max(), np.unique(values)
    if peak < 0.1 * -values.min() or peak < _FEWEST_LEVELS * (step := np.diff(levels).min()):
        return False
    # A digitiser stops at one value. A sensor's stop, or a filter applied afterwards, leaves a rippled top.
    for top, below, excess in ((1e-6, max(0.005, 6 * step / peak), 1), (0.05, 0.2, 2), (0.2, 0.4, 2.5)):
        at_top = values >= (1 - top) * peak
        just_below = np.count_nonzero(values >= (1 - below) * peak) - at_top.sum()
        lasts = (at_top[:-2] & at_top[1:-1] & at_top[2:]).any()
        # One broad crest may be flat by chance, so a rippled top must show in several.
        widths = np.unique(np.cumsum(values < peak / 2)[at_top], return_counts=True)[1]
        rippled = len(widths) >= _FEWEST_CRESTS and np.ptp(widths[1:-1]) > 1  # a steady wave's crests are all alike
        if lasts and at_top.sum() > excess * just_below and (top < 0.01 or rippled):
            return True
    return False


def _cut_ends(values: Floats, dt: float) -> tuple[bool, bool]:
    """Whether the samples begin, and whether they end, during strong shaking. Padding does not count."""
    changes = np.flatnonzero(np.diff(values))
    energy = values[changes[0] : changes[-1] + 1] ** 2
    span = max(min(round(_STRONG_SPAN / dt), len(energy) // 5), 4)
    sums = np.append(0.0, energy.cumsum())
    strongest = (sums[span:] - sums[:-span]).max(initial=0.0 if len(energy) >= span else sums[-1]) / span
    return (
        bool(energy[: span // 4].mean() > _START_SHARE**2 * strongest),
        bool(energy[-span:].mean() > _END_SHARE**2 * strongest),
    )


def _stray_sample(values: Floats) -> int | None:
    """The index of a sample that matters and has no motion of its size around it, as a header's number or a glitch."""
    sizes = np.abs(values)
    for at in (int(sizes[:_HEADER_SAMPLES].argmax()), int(sizes.argmax())):
        if at < _HEADER_SAMPLES:
            around = sizes[_HEADER_SAMPLES:][:_SPIKE_REACH]
        else:
            around = np.append(sizes[: at - 2][-_SPIKE_REACH:], sizes[at + 3 :][:_SPIKE_REACH])
        if sizes[at] > max(_SPIKE_RATIO * around.max(), 0.2 * sizes.max()):
            return at
    return None


def _repeats_after(values: Floats, dt: float) -> float | None:
    """The time (s) after which the samples around the peak come again exactly, as in a file pasted below itself."""
    first = int(np.abs(values).argmax())
    strong = values[first : first + _FEWEST_SAMPLES // 2]
    for again in first + np.flatnonzero(values[first:] == values[first])[1:20]:
        if np.ptp(strong) and np.array_equal(values[again : again + len(strong)], strong):
            return float((again - first) * dt) if (again - first) * dt >= _SHORTEST_REPEAT else None
    return None


def suspicions(values: Floats, dt: float | None, channel: str) -> list[Message]:
    """What looks wrong with one component, as recorded and in any unit. `dt` is in s, and `channel` names it."""
    if len(values) < _FEWEST_SAMPLES or not np.ptp(values):
        return []
    centred, found = values - np.median(values), []
    # A stray sample would be the peak in every other test.
    if (at := _stray_sample(centred)) is not None:
        code = "samples_begin_with_header" if at < _HEADER_SAMPLES else "sample_is_spike"
        return [Message(code, channel=channel, sample=at + 1, value=values[at])]
    if _has_flat_top(centred) or _has_flat_top(-centred):
        found.append(Message("record_clipped", channel=channel))
    if dt and dt > 0:
        begins_late, ends_early = _cut_ends(centred, dt)
        if ends_early:
            found.append(Message("record_ends_early", channel=channel))
        elif begins_late:
            found.append(Message("record_begins_late", channel=channel))
        if seconds := _repeats_after(centred, dt):
            found.append(Message("record_repeats", channel=channel, seconds=seconds))
    return found


def are_copies(first: Floats, second: Floats) -> bool:
    """Whether two series hold the same motion, whatever their units, signs and rounding."""
    count = min(len(first), len(second))
    first, second = (values[:count] - values[:count].mean() for values in (first, second))
    return count >= _FEWEST_SAMPLES and np.sum(first * second) ** 2 > 0.9999 * np.sum(first**2) * np.sum(second**2)
