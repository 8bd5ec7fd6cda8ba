"""Reading a core's tables."""

from typing import Any

from amaranth.hdl import Module

from ..design.control.registers import Table
from .parts.delays import relayed
from .parts.names import add_named
from .parts.ram import Ram


def look_up(m: Module, core: Any, table: Table, column: int, index: Any, lane: int = 0) -> Any:
    """Entry `index` of a column of `table`, RAM_LATENCY clocks later, from a copy of its own.

    The table's member of `core.regs` keeps the copy up to date. Its writes are relayed to `lane`,
    and still arrive before the next frame.
    """
    port, read_only = getattr(core.regs, table.name), not core.params.programmable
    ram = Ram(table.bits, table.stride, table.values[column], read_only=read_only)
    add_named(m, ram, table.name, index)
    m.d.comb += [
        ram.write_enable.eq(relayed(m, port.enable, lane, name="write")),
        ram.write_address.eq(relayed(m, port.address, lane, name="address")),
        ram.write_data.eq(relayed(m, port.data[column], lane, name="entry")),
        ram.read_address.eq(index),
    ]
    return ram.read_data
