"""Interpolation between a pixel's values: straight lines from 0 through each of them.

Above the last value, the line is the one from 0 through that value. That is right for a subpixel
that has lost a fixed share of its light.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...format import MAX_TABLE_BITS, Format


class Segment(NamedTuple):
    """A line, between the values with the numbers `low` and `high`. A `low` of None stands for 0.

    The low value holds at the gray `start`, and the high one `span` grays further on.
    """

    low: int | None
    high: int
    start: int
    span: int


@dataclass(frozen=True, eq=False)
class Interpolation:
    """A gray's value is low + (high − low) × its weight, with the ends of the gray's segment.

    firsts: the first gray of each segment after the first.
    weights: rounded down to `weight_bits` after the point. They are indexed by the gray without
        its lowest `ignored_bits`, of which only video too deep for a table has any.
    """

    segments: tuple[Segment, ...]
    firsts: tuple[int, ...]
    weights: NDArray[np.int64]
    weight_bits: int
    ignored_bits: int


def segment_of(gray: int, grays: Sequence[int]) -> Segment:
    """The line on which `gray` lies, for values that stand for the rising `grays`."""
    high = next((n for n, own in enumerate(grays) if gray <= own), None)
    if high:
        return Segment(high - 1, high, grays[high - 1], grays[high] - grays[high - 1])
    high = len(grays) - 1 if high is None else high
    return Segment(None, high, 0, grays[high])


def value_at(gray: int, grays: Sequence[int], values: Any) -> Any:
    """The exact value at `gray`. `values` has a number, or an array, for each of `grays`."""
    segment = segment_of(gray, grays)
    low = 0 if segment.low is None else values[segment.low]
    weight = (gray - segment.start) / segment.span if segment.span else 1.0
    return (1 - weight) * low + weight * values[segment.high]


def interpolation(
    video: Format, grays: Sequence[int], weight_bits: int, *, holds_top: bool
) -> Interpolation:
    """The tables for `video`, with weights of up to `weight_bits` after the point.

    If the stage `holds_top`, no value changes the top code. Its weight then stays below 1, which
    can save a bit in every row of adders.
    """
    ignored_bits = max(video.bits - MAX_TABLE_BITS, 0)
    bits = min(weight_bits, video.bits - ignored_bits)
    firsts: dict[int, Segment] = {}
    weights: list[int] = []
    before: Segment | None = None
    for gray in range(0, video.top + 1, 1 << ignored_bits):
        segment = segment_of(gray, grays)
        if segment != before:
            firsts[gray] = before = segment
        weights.append(
            (gray - segment.start << bits) // segment.span if segment.span else 1 << bits
        )
    if holds_top and not ignored_bits:
        weights[-1] = min(weights[-1], (1 << bits) - 1)
    return Interpolation(
        tuple(firsts.values()), tuple(firsts)[1:], np.array(weights, np.int64), bits, ignored_bits
    )
