"""A pipelined choice between options, by the range in which a number lies."""

from collections.abc import Sequence

from amaranth.hdl import Const, Module, Mux, Value

from ...parts.delays import delayed


def chosen(
    m: Module, number: Value, firsts: Sequence[int], options: Sequence[Value], levels: int
) -> Value:
    """The option for `number`, where `firsts` lists the first number of each later option.

    `number` comes one clock before `options`, and the result `levels` clocks after them.
    """
    reached = [delayed(m, _reaches(number, first), name=f"reached{first}") for first in firsts]
    for _ in range(levels):
        starts = range(0, len(options), 4)
        options = [
            delayed(m, _among(options[n : n + 4], reached[n : n + 3]), name="option")
            for n in starts
        ]
        reached = [delayed(m, flag) for flag in reached[3::4]]
    return options[0]


def _reaches(number: Value, first: int) -> Value:
    """`number` ≥ `first`, in gates. A comparison gets a carry chain, which is slow to leave."""
    result: Value = Const(1)
    for place in range(len(number)):
        result = number[place] & result if first >> place & 1 else number[place] | result
    return result


def _among(options: Sequence[Value], reached: Sequence[Value]) -> Value:
    if len(options) == 1:
        return options[0]
    half = len(options) // 2
    later = _among(options[half:], reached[half:])
    return Mux(reached[half - 1], later, _among(options[:half], reached))
