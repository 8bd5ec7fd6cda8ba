"""One gain for all three channels, which keeps a pixel's hue through the `stretch` curve."""

from itertools import pairwise
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value

from ....design.stages.stretch import StretchParams
from ...parts.delays import delayed
from ...parts.target import family_of


def gain_bits(params: StretchParams) -> int:
    """A gain's width. The steepest slope, plus one for the rounding of the curve, bounds it."""
    whole_bits = ((params.slope_limits[1] >> params.fraction_bits) + 1).bit_length()
    return whole_bits + params.gain_fraction_bits


def gain_of(m: Module, params: StretchParams, code: Value, wanted: Value) -> Value:
    """The gain that takes `code` to `wanted`, `gain_bits` clocks later; for code 0, any value.

    It is a non-restoring division, a digit a clock.
    """
    width, whole_bits = len(code) + 1, gain_bits(params) - params.gain_fraction_bits
    padded = Cat(wanted, Const(0, whole_bits + width))
    to_bring_down, rest = list(padded[:whole_bits]), padded[whole_bits:][:width]
    divisor = code
    digits: list[Value] = []
    for _ in range(gain_bits(params)):
        longer = Cat(to_bring_down.pop() if to_bring_down else Value.cast(0), rest[:-1])
        subtracts = ~rest[-1]
        term = Cat(divisor, 0) ^ subtracts.replicate(width)
        rest = delayed(m, (Cat(1, longer) + Cat(subtracts, term))[1 : 1 + width])
        digits = [rest[-1], *(delayed(m, Cat(digits), name="digits") if digits else ())]
        to_bring_down = [delayed(m, bit, name="to_bring_down") for bit in to_bring_down]
        divisor = delayed(m, divisor)
    return ~Cat(digits)


def scaled(m: Module, platform: Any, params: StretchParams, pixel: Any, gain: Value) -> list[Value]:
    """Each channel of `pixel` times `gain`, rounded, `input.bits` + 1 clocks later.

    It shifts and adds, a bit of the code in each clock. Unlike a tree of adders, that keeps none of
    the product's low bits, and the three channels share the gain's delay line.
    """
    point, bits = params.gain_fraction_bits, params.input.bits
    gains = [gain]
    for _ in range(bits):
        gains.append(delayed(m, gains[-1], name="gain"))
    results = []
    for code in pixel:
        product: Value = Const(1 << point - 1, len(gain))
        for coming_gain, term in pairwise(gains):
            code_bits = delayed(m, code)
            if family_of(platform) == "ecp5":
                # Here a Mux behind the adder would be a second LUT, so the term is cleared instead.
                # Gates do that, since so many separate resets would be hard to place.
                term = delayed(m, coming_gain & code[0].replicate(len(gain)))
                halved = delayed(m, (product + term)[1:])
            else:
                halved = _halved_sum(m, product, term, adds=code_bits[0])
            product, code = halved, code_bits[1:]
        results.append(product[point - bits :][: params.output.bits])
    return results


def _halved_sum(m: Module, product: Value, term: Value, adds: Value) -> Value:
    """Half of `product`, with `term` added first if it `adds`, a clock later."""
    # As in `delayed_sum`, a 1 on top puts the inverted carry's flip-flop on the chain. A Mux before
    # it would become a reset and break the chain, so it is masked a clock later.
    added = Cat(product, 1) + term
    halved = delayed(m, Mux(adds, added[: len(term)], product)[1:])
    no_carry = delayed(m, added[len(term)])
    return Cat(halved, delayed(m, adds) & ~no_carry)
