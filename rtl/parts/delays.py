"""Registers that a pipeline is made of."""

import re
from collections.abc import Iterable
from typing import Any

from amaranth.hdl import Module, Signal, Value

from .names import claim, value_name, variable_name

_LANES_ON_A_NET = 4


def delayed(m: Module, value: Any, clocks: int = 1, *, reset: bool = False, name: str = "") -> Any:
    """`value` as it was `clocks` ago. Only what steers logic needs `reset`; data does not.

    The registers are NAME_q1, NAME_q2 and so on, where `name` defaults to the variable that takes
    the result, or else to the name of `value`. Call it outside any `m.If`, or the condition becomes
    their enable.
    """
    bits = Value.cast(value)
    if clocks < 1 or not len(bits):
        return value
    name = name or variable_name() or value_name(bits)
    # A value that is delayed again under its own name goes on counting.
    earlier = re.fullmatch(r"(.*)_q(\d+)", bits.name) if isinstance(bits, Signal) else None
    first = int(earlier[2]) + 1 if earlier and earlier[1] == name else 1
    stages = [f"_q{n}" for n in range(first, first + clocks)]
    name = claim(m, name, stages)
    for stage in stages:
        later = Signal(value.shape(), reset_less=not reset, name=name + stage)
        m.d.sync += later.eq(value)
        value = later
    return value


def relayed(m: Module, value: Value, lane: int, *, name: str) -> Any:
    """`value` as `lane` gets it: a clock later for every four lanes before it, so up to three.

    Many lanes spread over the whole chip, and one net to all of them would set the clock rate.
    Synthesis merges the lanes' registers into one chain, which hands the value from group to group.
    """
    return delayed(m, value, lane // _LANES_ON_A_NET, name=f"relayed_{name}")


def levels_of_four(count: int) -> int:
    """The clocks that it takes to bring `count` values down to one, four at a time."""
    return -(-(count - 1).bit_length() // 2)


def merged(
    m: Module, values: Iterable[Value], levels: int, *, reset: bool = False, name: str = ""
) -> Value:
    """The OR of `values`, through `levels` registers that each gather four, called NAME_or."""
    terms = list(values)
    name = name or variable_name() or "value"
    for level in range(levels):
        fan_in = 4 if level < levels - 1 else max(len(terms), 1)
        groups = [terms[start : start + fan_in] for start in range(0, len(terms), fan_in)]
        terms = [delayed(m, _either(group), reset=reset, name=f"{name}_or") for group in groups]
    return _either(terms)


def _either(values: list[Value]) -> Value:
    result = values[0] if values else Value.cast(0)
    for value in values[1:]:
        result = result | value
    return result
