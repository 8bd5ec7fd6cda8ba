"""Small pieces of logic, and ways to write it so that synthesis keeps it shallow."""

from amaranth.hdl import Cat, Const, Module, Signal, Value

from .names import claim, value_name, variable_name


def gated(when: Value, new: Value, old: Value) -> Value:
    """A Mux written as gates, so that a register behind it gets no clock enable.

    For a few bits that is faster: an enable routes slowly, and on iCE40 must include the reset.
    """
    mask = when.replicate(len(old))
    return (new & mask) | (old & ~mask)


def kept(m: Module, value: Value) -> Value:
    """`value` on a net that synthesis must keep, so that a LUT's output ends up just there."""
    name = claim(m, f"{variable_name() or value_name(value)}_kept")
    net = Signal(value.shape(), attrs={"keep": 1}, name=name)
    m.d.comb += net.eq(value)
    return net


def are_equal(m: Module, a: Value, b: Value | int) -> Value:
    """`a` == `b` as a tree of LUTs. Left to itself, synthesis makes a chain of them."""
    assert 0 <= b < 1 << len(a) if isinstance(b, int) else len(a) == len(b)
    # A LUT takes two bits of each value, or four bits that it compares with a constant.
    step, other = (4, Const(b, len(a))) if isinstance(b, int) else (2, b)
    parts = (slice(low, low + step) for low in range(0, len(a), step))
    alike = kept(m, Cat(a[part] == other[part] for part in parts))
    return alike.all()


def resized(value: Value, bits: int) -> Value:
    """The low `bits` of `value`, with zeros above it if it is narrower."""
    return Cat(value, Const(0, bits))[:bits]
