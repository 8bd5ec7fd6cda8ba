"""One frame's step of a duty."""

from fractions import Fraction
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value

from ....design.stages.backlight import BacklightParams
from ...parts.arithmetic import delayed_sum
from ...parts.delays import delayed
from ...parts.logic import are_equal, gated, resized
from ...parts.subtrahend import subtrahend


def slew_clocks(params: BacklightParams) -> int:
    """The latency of `next_level`."""
    return 10 if params.ramp else 6


def full_level(params: BacklightParams) -> Const:
    """Full light that is not held.

    A *level* is all that a zone keeps from frame to frame. Its duty is in the low bits. With a
    ramp, its aim lies above that. With a hold, the number of frames that are left, less one, comes
    next, and then a top bit that is set until the hold ends.
    """
    hold_bits = params.hold_bits + 1 if params.holds else 0
    return Const((1 << _light_bits(params)) - 1, _light_bits(params) + hold_bits)


def aim_of(params: BacklightParams, level: Value) -> Value:
    """The duty for which codes are raised. With no ramp, that is the lamp's own."""
    return level[: _light_bits(params)][-params.duty_bits :]


def _light_bits(params: BacklightParams) -> int:
    return params.duty_bits * (2 if params.ramp else 1)


def next_level(
    m: Module,
    platform: Any,
    params: BacklightParams,
    regs: Any,
    level: Value,
    need: Value,
    is_calm: Value,
) -> Value:
    """`level`, moved towards `need` or `regs.floor`, whichever is higher.

    While `is_calm`, it may rise faster than the ramp. The inputs must be steady for nine clocks,
    and the result is right `slew_clocks` after they came.
    """
    duty, hold = level[: params.duty_bits], level[_light_bits(params) :]
    ramp, aim = params.ramp, aim_of(params, level)

    def replaced(value: Value, limit: Value, margin: Value, unless: Value | None = None) -> Value:
        """`limit` if `margin` was negative: a sign bit maps better than a comparison does."""
        is_past = delayed(m, margin[-1])
        return Mux(is_past if unless is None else is_past & ~unless, limit[: len(duty)], value)

    is_held = hold[-1] if len(hold) else Const(0)
    if ramp:
        halves = (slice(len(duty) // 2), slice(len(duty) // 2, None))
        is_ahead = delayed(m, Cat(~are_equal(m, aim[half], duty[half]) for half in halves))
        is_held |= is_ahead.any()
    fall = subtrahend(m, platform, regs.slew & ~is_held.replicate(len(duty)))
    rise = regs.slew if params.rise is None else regs.rise
    if ramp:
        # Each limit is made odd, so that even the lowest duty can move.
        step = _scaled(m, aim, ramp.step, "step") | 1
        drop = _scaled(m, duty, ramp.fall, "drop") | 1
        is_unlimited = delayed(m, regs.slew.all())
        rise = subtrahend(m, platform, rise)
        rise = replaced(rise, step, step - rise, unless=is_calm)
        fall = subtrahend(m, platform, replaced(fall, drop, drop - fall, unless=is_unlimited))
    rise = delayed(m, rise)
    lowest = subtrahend(m, platform, duty - fall)
    highest = delayed_sum(m, duty, rise)
    floor = subtrahend(m, platform, regs.floor)
    wanted = delayed(m, replaced(need, floor, need - floor))
    eased = subtrahend(m, platform, replaced(wanted, lowest, wanted - lowest))
    lights = [delayed(m, replaced(eased, highest, highest - eased), name="duty")]
    lack = subtrahend(m, platform, wanted - subtrahend(m, platform, duty, name="old_duty"))
    is_spare = lack[-1]
    if ramp:
        climb = delayed(m, replaced(lack[:-1], rise, rise - lack[:-1]))
        lead = _scaled(m, climb, ramp.lead, "lead")
        ahead = delayed_sum(m, duty, lead[: len(duty)])
        is_far = delayed(m, lead[len(duty) :].any())
        limited = Mux(is_far | ahead[-1], params.full, ahead[:-1])
        has_lead = delayed(m, ~is_spare & ~is_calm)
        lights.append(delayed(m, Mux(has_lead, limited, lights[0]), name="aim"))
    if not len(hold):
        return Cat(lights)

    bridge = Const(params.bridged_frames, params.hold_bits)
    frames = bridge if params.hold_frames is None else regs.hold_frames
    counted = delayed(m, gated(is_spare, hold, Cat(frames, 1)))
    # The top bit is borrowed from when the count runs out. The count then stays as it is.
    next_hold = delayed(m, (counted - counted[-1])[: len(hold)])
    return Cat(*lights, next_hold)


def _scaled(m: Module, value: Value, factor: Fraction, name: str) -> Value:
    """A steady `value` × `factor`, rounded down, within two clocks: the factor has up to 4 ones."""

    def times(multiple: int) -> Value:
        ones = [bit for bit in range(multiple.bit_length()) if multiple >> bit & 1]
        if ones[0] or len(ones) == 1:
            return (times(multiple >> ones[0]) if len(ones) > 1 else value).shift_left(ones[0])
        # The low bits of the lower half need no adder.
        split = ones[len(ones) // 2]
        low, high = times(multiple % (1 << split)), times(multiple >> split)
        upper = delayed_sum(m, low[split:], high, name=name)
        return Cat(resized(delayed(m, low[:split], name=f"{name}_low"), split), upper)

    assert factor.numerator.bit_count() <= 4
    return times(factor.numerator).shift_right(factor.denominator.bit_length() - 1)
