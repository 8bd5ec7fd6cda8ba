"""RTL of the YCbCr converter."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value

from ...design.stages.ycbcr import YcbcrParams
from ..block import Core
from ..parts.arithmetic import delayed_sum, slices_of, wide_sum
from ..parts.delays import delayed
from ..parts.logic import resized
from ..parts.multiplier import signed_digits
from ..video import carry_marks

Term = tuple[Value, int]
"""An unsigned value, and how far it is shifted left."""


class YcbcrCore(Core):
    """Turns Y, Cb, Cr into R, G, B with shifts and adders alone, to the nearest code or next to it.

    Parameters: YcbcrParams. Ports: those of Core. Latency: 8 to 13, by the depth and the weights.
    """

    params: YcbcrParams

    def __init__(self, params: YcbcrParams) -> None:
        digits = max(len(signed_digits(w)) for row in params.weights for w in row)
        self._levels = max((digits - 1).bit_length(), 2)
        # Results lie between −2 and +4 times the code range, so three more bits hold them.
        self._width = params.fraction_bits + params.input.bits + 3
        super().__init__(params, latency=self._levels + 2 * slices_of(self._width) + 2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params = self.params
        carry_marks(m, self.i, self.o, self.latency)
        bits, width = params.input.bits, self._width
        for pixel, rgb in zip(self.i.p.pixels, self.o.p.pixels, strict=True):
            # Subtracting a code is adding its complement, less a constant.
            forms = [{1: delayed(m, code), -1: delayed(m, ~code)} for code in pixel]
            products: dict[tuple[int, int], Term] = {}
            for out, weights, offset in zip(rgb, params.weights, params.offsets, strict=True):
                terms = []
                for channel, weight in enumerate(weights):
                    digits = signed_digits(weight)
                    offset -= sum(params.input.top << shift for shift, sign in digits if sign < 0)
                    if digits and (channel, weight) not in products:
                        parts = [(forms[channel][sign], shift) for shift, sign in digits]
                        products[channel, weight] = _sum(m, parts, self._levels)
                    terms += [products[channel, weight]] if digits else []
                first, second, *third = (
                    Cat(Const(0, shift), value, Const(0, width)) for value, shift in terms
                )
                constant = Const(offset % (1 << width), width)
                rest = wide_sum(m, third[0], constant, width, name="rest") if third else constant
                first_two = wide_sum(m, first, second, width)
                total = wide_sum(m, first_two, rest, width)
                code = total[params.fraction_bits :]
                m.d.comb += out.eq(delayed(m, Mux(code[-1], 0, Mux(code[bits:].any(), -1, code))))
        return m


def _sum(m: Module, terms: list[Term], levels: int) -> Term:
    """The sum of `terms`, `levels` clocks later. Bits below an adder's operand go round it."""
    for _ in range(levels):
        sums = []
        for start in range(0, len(terms), 2):
            (value, shift), *other = sorted(terms[start : start + 2], key=lambda term: term[1])
            if other:
                higher, gap = other[0][0], other[0][1] - shift
                value = resized(value, max(len(value), gap + 1))
                low_bits = delayed(m, value[:gap])
                value = Cat(low_bits, delayed_sum(m, value[gap:], higher, name="weighted"))
            else:
                value = delayed(m, value)
            sums.append((value, shift))
        terms = sums
    return terms[0]
