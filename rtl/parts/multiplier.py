"""The one multiplier: pipelined logic, shifts and adds for a constant, or a family's DSP block."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .arithmetic import delayed_sum, total_latency
from .cells.ecp5 import MULTIPLIER_BITS, MULTIPLIER_LATENCY, multiplier_cell
from .delays import delayed
from .logic import resized
from .names import claim, value_name, variable_name
from .target import family_of


def multiply_latency(factor_bits: int) -> int:
    """Clocks that `multiply` takes for a factor of that width: 4 for 5 to 8 bits, 5 up to 16."""
    return 1 + total_latency(factor_bits)


def multiply(
    m: Module,
    value: Value,
    factor: Value,
    *,
    name: str = "",
    dsp: bool = False,
    in_gates: bool = False,
) -> Value:
    """`value` × `factor` in full, `multiply_latency(len(factor))` clocks later, once a clock.

    Either may be signed, and `factor` is best the narrower one. The product and its latency are
    the same on every target. The registers are named after `name`, or else after the variable
    that takes the result.

    A `Const` factor becomes shifts and adds. Its shape sets the latency, so give all the constants
    of one sum the same shape. Any other factor becomes a row for each of its bits, and a tree of
    adders. With `dsp`, it takes a DSP block instead on an ECP5, if the operands suit one: up to 18
    bits each, and a factor of 3 or more.

    Synthesis clears a row with its registers' reset. On an iCE40, eight cells share one reset, so
    many short rows are hard to place. `in_gates` clears them in their LUTs instead.
    """
    name = name or variable_name() or f"product_by_{value_name(factor)}"
    name = claim(m, name, ["_row"])
    if isinstance(factor, Const):
        return _by_constant(m, value, factor, name)
    if not dsp:
        return _by_rows(m, value, factor, name, in_gates)
    m.submodules[f"{name}_multiplier"] = part = _Multiplier(value.shape(), factor.shape(), in_gates)
    m.d.comb += [part.value.eq(value), part.factor.eq(factor)]
    return part.product


class _Multiplier(wiring.Component):
    """`value` × `factor` in a DSP block, or in logic of the same latency where there is none."""

    def __init__(self, value: Shape, factor: Shape, in_gates: bool) -> None:
        self._in_gates = in_gates
        product = Shape(value.width + factor.width, value.signed or factor.signed)
        super().__init__({"value": In(value), "factor": In(factor), "product": Out(product)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        spare = multiply_latency(len(self.factor)) - MULTIPLIER_LATENCY
        fits = max(len(self.value), len(self.factor)) <= MULTIPLIER_BITS
        if family_of(platform) == "ecp5" and fits and spare >= 0:
            # The blocks lie in a few rows of the chip, so the spare clocks go to the way there and
            # back.
            value, factor = (delayed(m, each, spare // 2) for each in (self.value, self.factor))
            from_block = Signal(self.product.shape())
            m.submodules.block = multiplier_cell(value, factor, from_block)
            product = delayed(m, from_block, spare - spare // 2)
        else:
            product = _by_rows(m, self.value, self.factor, "product", self._in_gates)
        m.d.comb += self.product.eq(product)
        return m


def _by_rows(m: Module, value: Value, factor: Value, name: str, in_gates: bool) -> Value:
    """No adder is much wider than `value`, and nothing else stands between two registers."""

    def shaped(bits: Value, signed: bool) -> Value:
        return bits.as_signed() if signed else bits

    def row_for(bit: Value) -> Value:
        bits = value.as_unsigned()
        return bits & bit.replicate(len(bits)) if in_gates else Mux(bit, bits, 0)

    rows = [
        delayed(m, shaped(row_for(bit), value.shape().signed), name=f"{name}_row{number}")
        for number, bit in enumerate(factor)
    ]
    shift = 1
    while len(rows) > 1:
        sums = []
        for number, (low, high) in enumerate(zip(rows[::2], rows[1::2], strict=False)):
            first = 2 * shift * number
            covered = min(2 * shift, len(factor) - first)
            sum_name = f"{name}_rows{first}to{first + covered - 1}"
            lower = low.shift_right(shift)
            # The top bit of a signed factor counts negative.
            if factor.shape().signed and first + shift == len(factor) - 1:
                upper = delayed(m, lower - high, name=sum_name)
            elif high.shape().signed:
                upper = delayed(m, lower + high, name=sum_name)
            else:
                upper = delayed_sum(m, lower, high, name=sum_name)
            low_bits = delayed(m, low[:shift], name=f"{sum_name}_low")
            whole = Cat(low_bits, upper[: len(value) + covered - shift])
            sums.append(shaped(whole, upper.shape().signed))
        unpaired = rows[2 * len(sums) :]
        rows = sums + [delayed(m, row, name=f"{name}_top_rows") for row in unpaired]
        shift *= 2
    return -rows[0] if factor.shape() == Shape(1, signed=True) else rows[0]


def _by_constant(m: Module, value: Value, factor: Const, name: str) -> Value:
    """A tree that adds up shifted copies of `value` and of its negative.

    Synthesis shares the registers in front of the tree among all the products of one value.
    """
    width, signed = len(value), value.shape().signed
    ends = (-(1 << width - 1), (1 << width - 1) - 1) if signed else (0, (1 << width) - 1)

    def multiple(bits: Value, times: int, label: str) -> Value:
        """A register for `bits`, which are `times` × `value`, no wider than that can be."""
        least, most = sorted(times * end for end in ends)
        register = Signal(range(least, most + 1), reset_less=True, name=f"{name}_{label}")
        m.d.sync += register.eq(bits)
        return register

    digits = signed_digits(factor.value)
    if not digits:
        return Const(0, Shape(width + len(factor), signed or factor.shape().signed))
    spare = multiply_latency(len(factor)) - 1 - total_latency(len(digits))
    early = delayed(m, value, spare, name=f"{name}_value")
    # The negative is written so that its inverters come after the carry chain, where they are free.
    negative = ~(early - 1)
    if not signed:
        # Its sign would be the chain's carry out, which leaves by slow routing on an iCE40.
        negative = Cat(negative[:width], early.any()).as_signed()
    copies = {
        sign: multiple(early if sign > 0 else negative, sign, "plus" if sign > 0 else "minus")
        for sign in sorted({sign for _, sign in digits})
    }
    # Each term is its place, the multiple of `value` that it holds, and its bits.
    terms = [(place, sign, copies[sign]) for place, sign in digits]
    for level in range(total_latency(len(digits))):
        sums = []
        for number in range(0, len(terms), 2):
            place, times, bits = terms[number]
            label = f"level{level}_sum{number // 2}"
            if number + 1 == len(terms):
                sums.append((place, times, multiple(bits, times, label)))
                continue
            high_place, high_times, high = terms[number + 1]
            shift = high_place - place
            times += high_times << shift
            if bits.shape().signed or high.shape().signed:
                low_bits = Cat(bits, (bits[-1] & bits.shape().signed).replicate(shift))[:shift]
                whole = Cat(low_bits, bits.shift_right(shift) + high).as_signed()
                sums.append((place, times, multiple(whole, times, label)))
            else:
                # The top bit is a carry out, which `delayed_sum` keeps on the chain.
                low_bits = delayed(m, resized(bits, shift), name=f"{name}_{label}_low")
                upper = delayed_sum(m, bits.shift_right(shift), high, name=f"{name}_{label}")
                sums.append((place, times, Cat(low_bits, upper)[: (times * ends[1]).bit_length()]))
        terms = sums
    place, _, bits = terms[0]
    product = Signal(Shape(width + len(factor), signed or factor.shape().signed), name=name)
    m.d.comb += product.eq(bits.shift_left(place))
    return product


def signed_digits(number: int) -> list[tuple[int, int]]:
    """The fewest powers of two that add up to `number`, as (place, sign), from the lowest."""
    digits, place = [], 0
    while number:
        if number & 1:
            sign = 2 - (number & 3)
            digits.append((place, sign))
            number -= sign
        number, place = number >> 1, place + 1
    return digits
