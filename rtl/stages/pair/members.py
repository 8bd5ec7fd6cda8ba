"""The table look-up that every layout of `pair` shares."""

from collections.abc import Sequence
from typing import Any, cast

from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value

from ....design.stages.pair.table import PairParams
from ...block import Core
from ...look_up import look_up
from ...parts.delays import delayed
from ...parts.ram import RAM_LATENCY
from ...video import subpixels
from .easing import CHOOSING_LATENCY, READING_LATENCY, choose, read_eased

_LOOK_UP_LATENCY = RAM_LATENCY + 2
# The eased member's address takes one clock, and putting it in its channel another.
_EASED_LATENCY = CHOOSING_LATENCY + READING_LATENCY + 2


def member_latency(params: PairParams) -> int:
    """Clocks that `show_members` takes: 4, or 23 with `keep_hue`."""
    return _EASED_LATENCY if params.easing else _LOOK_UP_LATENCY


def show_members(
    m: Module,
    core: Core,
    grays: Any,
    members: Sequence[Value],
    shown: Any,
    as_is: Sequence[Value] = (),
) -> None:
    """Drive the pixels `shown` with each lane's member of `grays`, `member_latency` clocks later.

    Members count from the lowest, and may also be given for each subpixel. The grays themselves are
    shown in the lanes that `as_is` marks, or without it, while `core` is bypassed.
    """
    params = cast(PairParams, core.params)
    if params.easing is None:
        _look_up(m, core, grays, members, shown, as_is)
        return
    choices = [choose(m, params.easing, pixel) for pixel in grays]
    grays = delayed(m, grays, CHOOSING_LATENCY, name="grays")
    members = [delayed(m, member, CHOOSING_LATENCY, name="member") for member in members]
    as_is = [delayed(m, lane, CHOOSING_LATENCY, name="is_plain") for lane in as_is]
    usual = Signal.like(shown, name="usual")
    _look_up(m, core, grays, members, usual, as_is)
    for lane, (channel, level) in enumerate(choices):
        its_members = members[3 * lane :][:3] if len(members) > len(grays) else [members[lane]] * 3
        gray = delayed(m, Value.cast(Array(grays[lane])[channel]))
        member = delayed(m, Value.cast(Array(its_members)[channel]))
        is_eased = level.any() & core.regs.keep_hue & ~(as_is[lane] if as_is else core.regs.bypass)
        replaces = delayed(m, Cat(is_eased & (channel == n) for n in range(3)), _LOOK_UP_LATENCY)
        eased = read_eased(m, params.easing, gray, member, delayed(m, channel), delayed(m, level))
        for number, replace in enumerate(replaces):
            chosen = Mux(replace, eased, usual[lane][number])
            m.d.comb += shown[lane][number].eq(delayed(m, chosen, name="shown"))


def _look_up(
    m: Module, core: Core, grays: Any, members: Sequence[Value], shown: Any, as_is: Sequence[Value]
) -> None:
    params = cast(PairParams, core.params)
    late_members = [delayed(m, member, name="member") for member in members]
    is_plain = [delayed(m, lane, 1 + RAM_LATENCY, name="is_plain") for lane in as_is]
    for lane, channel in subpixels(params.input):
        gray = delayed(m, grays[lane][channel])
        number = late_members[lane if len(members) == len(grays) else 3 * lane + channel]
        member = look_up(m, core, params.entries, channel, Cat(gray, number), lane)
        passes = is_plain[lane] if as_is else core.regs.bypass
        chosen = Mux(passes, delayed(m, gray, RAM_LATENCY), member)
        m.d.comb += shown[lane][channel].eq(delayed(m, chosen, name="shown"))
