"""Counters whose comparisons come straight from a flip-flop."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed

from . import lfsr
from .delays import delayed
from .logic import gated, kept
from .names import claim, value_name

# Up to here a binary count is as small, and easier to read in a waveform.
_LONGEST_BINARY = 16
# A count of more bits is kept in halves, or its carry chain would set the clock rate.
_LONGEST_CHAIN = 12


class Countdown:
    """Counts `length` steps over and over. `last`, straight from a flip-flop, marks the final one.

    It is a plain helper and not a component, so that `step()` can stand under any condition. Pass
    `reset=False` if it is always restarted before it is used.

    A long count is kept in an LFSR, unless `binary` is set. In a waveform, only the top bit of such
    a count means anything: it is `last`.
    If `first` is given, the round after reset has only that many steps.
    """

    def __init__(
        self, length: int, name: str, *, reset: bool = True, binary: bool = False, first: int = 0
    ) -> None:
        self._is_binary = binary or length <= _LONGEST_BINARY
        self._length, self._start = length, length - 2 if self._is_binary else 1
        bits = (length - 1).bit_length() + 1
        shape = range(-1, max(length - 1, 1)) if self._is_binary else bits
        init = self._start
        if first and self._is_binary:
            init = first - 2
        elif first:
            init = lfsr.state_after(length - first, bits - 1) | (first == 1) << bits - 1
        self._left = Signal(shape, init=init, reset_less=not reset, name=name)
        self.last = self._left[-1]

    def step(self, m: Module) -> None:
        with m.If(self.last):
            self.restart(m)
        with m.Else():
            m.d.sync += self._left.eq(self._following())

    def step_if(self, m: Module, when: Value) -> None:
        """`step` with no clock enable, for a condition that comes late, such as a handshake."""
        stepped = Mux(self.last, self._start, self._following())
        m.d.sync += self._left.eq(gated(when, stepped, self._left))

    def restart(self, m: Module) -> None:
        m.d.sync += self._left.eq(self._start)

    def _following(self) -> Value:
        if self._is_binary:
            return self._left - 1
        state = self._left[:-1]
        return Cat(lfsr.stepped(state), state == lfsr.state_after(self._length - 2, len(state)))


def count_beats(
    m: Module,
    beats: int | Value,
    lines: int | Value,
    name: str,
    moves: Value,
    restarts: Value | None = None,
) -> tuple[Value, Value]:
    """Count the beats of frames that have `lines` lines of `beats` beats.

    Returns two signals: the next beat is the last of its line, and it is the last of its frame. The
    count advances in each clock with `moves`. If `restarts` is high too, it goes back to the
    frame's first beat. If there is no `restarts`, reset does that.

    If `beats` or `lines` is a signal, restart the count two clocks or more after it has changed.
    """
    if not (isinstance(beats, int) and isinstance(lines, int)):
        assert restarts is not None
        ends_line = _count_round(m, beats, moves, restarts, f"{name}_x")
        ends_lines = _count_round(m, lines, moves & (restarts | ends_line), restarts, f"{name}_y")
        return ends_line, ends_line & ends_lines
    has_reset, back = restarts is None, Const(0) if restarts is None else restarts
    x = Countdown(beats, f"{name}_x", reset=has_reset)
    y = Countdown(lines, f"{name}_y", reset=has_reset)
    # Lines are counted a clock late where they allow it, so that their enable is a flip-flop.
    lag = int(beats > 1)
    y_moves = delayed(m, moves & (back | x.last), lag, reset=has_reset, name=f"{name}_y_moves")
    y_back = back if has_reset else delayed(m, back, lag, name=f"{name}_y_restarts")
    for counter, is_enabled, goes_back in ((x, moves, back), (y, y_moves, y_back)):
        with m.If(is_enabled):
            counter.step(m)
            with m.If(goes_back):
                counter.restart(m)
    return x.last, x.last & y.last


def _count_round(m: Module, length: int | Value, moves: Value, restarts: Value, name: str) -> Value:
    """As a Countdown's `last`, for a `length` that may be a signal.

    It counts up from a constant, since loading `length` would put a multiplexer behind the adder.
    It counts a clock late, so that its enable and its reset come straight from flip-flops. The end
    is announced down a row of flags, each a step before the next. A round that is too short for
    that starts with one of the flags set.
    """
    length = Value.cast(length)
    is_length = {n: delayed(m, length == n, name=f"{name}_length_is_{n}") for n in range(1, 5)}
    pairs = [slice(start, start + 2) for start in range(0, len(length), 2)]
    ahead = Signal(len(length), reset_less=True, name=f"{name}_ahead")
    # This flag is set if all its bits are. Each is one LUT: for a pair of bits, or for the start.
    fourth_last = Signal(len(pairs) + 1, reset_less=True, name=f"{name}_fourth_last")
    third_last, kept_second_last, last = (
        Signal(reset_less=True, name=f"{name}_{flag}")
        for flag in ("third_last", "second_last", "last")
    )
    loads = last | restarts
    has_loaded = delayed(m, loads, name=f"{name}_has_loaded")
    with m.If(delayed(m, moves, name=f"{name}_has_moved")):
        m.d.sync += [
            ahead.eq(ahead + 1),
            fourth_last.eq(Cat(*(ahead[pair] == length[pair] for pair in pairs), 1)),
            third_last.eq(fourth_last.all()),
        ]
        with m.If(has_loaded):
            m.d.sync += [
                ahead.eq(len(is_length) + 1),
                fourth_last.eq(Cat(Const(-1, len(pairs)), is_length[4])),
                third_last.eq(is_length[3]),
            ]
    has_stepped = delayed(m, moves & ~loads, name=f"{name}_has_stepped")
    second_last = gated(has_stepped, third_last, kept_second_last)
    m.d.sync += [
        kept_second_last.eq(gated(moves & loads, is_length[2], second_last)),
        last.eq(gated(moves, gated(loads, is_length[1], second_last), last)),
    ]
    return last


def timer(m: Module, loads: Value, count: Value, most: int, tick: Value) -> Value:
    """High once more than `count` pulses of `tick` have followed a pulse of `loads`.

    `most` is the largest `count`. Ticks must not come in adjacent clocks, because the subtraction
    takes a clock of its own. For the same reason, a tick in the clock after `loads` is missed.
    """
    left = Signal(range(-1, max(most, 1) + 1))
    less = delayed(m, (left - 1)[: len(left)])
    may_step = delayed(m, ~loads & ~left[-1])
    with m.If(loads):
        m.d.sync += left.eq(count)
    with m.Elif(tick & may_step):
        m.d.sync += left.eq(less)
    return left[-1]


def count(m: Module, index: Value, length: int) -> Value:
    """Step `index` through `length` values. Returns whether it is at the last, from a flip-flop."""
    left = Countdown(length, claim(m, f"{value_name(index)}_left"))
    left.step(m)
    m.d.sync += index.eq(Mux(left.last, 0, index + 1))
    return left.last


def count_down(m: Module, length: int | Value, loads: Value, steps: Value, name: str) -> Value:
    """Counts `steps` since `loads` fell. Returns a flip-flop that marks step number `length`."""
    if isinstance(length, int):
        left = Signal(range(-2, length), reset_less=True, name=name)
        following = Mux(loads, length - 2, left - 1)
    elif len(length) > _LONGEST_CHAIN:
        return _count_down_in_halves(m, length, loads, steps, name)
    else:
        left = Signal(signed(len(length) + 1), reset_less=True, name=name)
        following = Mux(loads, delayed(m, length - 2, name=f"{name}_start"), left - 1)
    with m.If(loads | steps):
        m.d.sync += left.eq(following)
    return left[-1]


def _count_down_in_halves(m: Module, length: Value, loads: Value, steps: Value, name: str) -> Value:
    """`count_down` for a wide `length`, as two counters with short carry chains.

    The low half holds its value minus one. Its sign bit is then set one step before it wraps, and
    serves as the borrow of the high half.
    """
    bits = len(length) // 2
    low = Signal(bits + 1, reset_less=True, name=f"{name}_low")
    high = Signal(signed(len(length) - bits + 1), reset_less=True, name=name)
    low_start = delayed(m, Cat((length - 3)[:bits], length[:bits] == 2), name=f"{name}_low_start")
    # This is the high half of `length` - 2, with no carry chain through the low half.
    borrows = delayed(m, length[1:bits] == 0, name=f"{name}_borrows")
    less = delayed(m, length[bits:] - 1, name=f"{name}_less")
    # Left to itself, synthesis would merge this choice into the logic behind the carry chain.
    high_start = kept(m, Mux(borrows, less, length[bits:]))
    # This is -1 whenever it is used. An iCE40 then has each bit's sum and its Mux in one LUT.
    minus_one = (~loads).as_signed()
    with m.If(loads | steps):
        m.d.sync += low.eq(Mux(loads, low_start, low[:-1] + minus_one))
    with m.If(loads | (steps & low[-1])):
        m.d.sync += high.eq(Mux(loads, high_start, high + minus_one))
    return high[-1]


class Span:
    """A timer: `active` is high for `length` clocks, from the clock after a pulse of `starts`.

    `length` is at least one. `ends` is high in the last of those clocks, and `starts` may pulse
    again from the clock after that. If `steps` is given, only the clocks in which it is high count.
    """

    def __init__(
        self, m: Module, starts: Value, length: int | Value, name: str, steps: Value | None = None
    ) -> None:
        self.active = Signal(name=name)
        steps = Const(1) if steps is None else steps
        is_last = count_down(m, length, ~self.active, steps, f"{name}_left")
        self.ends = self.active & is_last & steps
        m.d.sync += self.active.eq(starts | (self.active & ~self.ends))


def tally(m: Module, ones: Signal, adds: Value, takes: Value) -> None:
    """Keep a count in `ones` as a thermometer code: up with `adds`, and down with `takes`."""
    m.d.sync += ones.eq(gated(adds ^ takes, Mux(adds, Cat(1, ones), ones >> 1), ones))


def held_for(m: Module, condition: Value, clocks: int, name: str) -> Value:
    """A pulse, from a flip-flop, each time that `condition` has been high for about `clocks`.

    It may come up to two clocks after `condition` has fallen.
    """
    left = Countdown(clocks, name)
    with m.If(delayed(m, condition, reset=True, name=f"{name}_runs")):
        left.step(m)
    with m.Else():
        left.restart(m)
    return left.last
