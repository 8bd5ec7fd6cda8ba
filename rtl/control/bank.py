"""The register bank."""

from collections.abc import Collection, Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...design.control.map import Entry, RegisterMap
from ...design.control.registers import Register, Table
from ..block import UPDATE, registers_signature
from ..parts.delays import delayed, levels_of_four, merged
from ..parts.logic import gated, kept
from ..parts.names import claim
from .decoder import DECODE_CLOCKS, Decoder
from .port import bus_signature
from .shadow import COPY_CLOCKS, TableShadow

Answer = tuple[Value, Value]
"""A `done` pulse, and read data that is zero outside it."""


class _Group:
    """The settings and tables that change together."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.chosen = Signal(name=f"{name}_chosen")
        self.is_taken = Signal(name=f"{name}_is_taken")
        self.copies = Signal(init=1, name=f"{name}_copies")
        self.setting_writes: list[Value] = []
        self.table_writes: list[Value] = []


class RegisterBank(wiring.Component):
    """The logic of a RegisterMap.

    bus: accesses, as `bus_signature` describes. An address that holds nothing, a write to
        something read-only, a write that leaves out some of a value's bytes and one outside a
        register's `limits` end in `error`.
    blocks.NAME: joins the `regs` of the block of that name.
    updates[n]: an UPDATE port for the blocks and single registers named in `groups[n]`. Writes to
        their settings and tables go to copies here, and reach them only through an update. Other
        settings change at once.
    hold (in): keeps every `wanted` low, so that changes collect.
    pending (out): a change has been written, and not yet applied.
    flags: the signal that holds each flag, by the flag's name.

    Accesses and updates take turns. After reset it first restores each table's initial values.
    """

    def __init__(self, registers: RegisterMap, groups: Sequence[Collection[str]]) -> None:
        self._entries = list(registers)
        self._group_of = {name: number for number, names in enumerate(groups) for name in names}
        self.flags = {
            entry.name: Signal(entry.item.bits, name=f"{entry.block}_{entry.item.name}")
            for entry in registers
            if isinstance(entry.item, Register) and entry.item.access == "flag"
        }
        names = dict.fromkeys(entry.block for entry in registers)
        items = {name: tuple(e.item for e in registers if e.block == name) for name in names}
        blocks = {name: In(registers_signature(items[name])) for name in names}
        super().__init__(
            {
                "bus": In(bus_signature(registers.address_bits)),
                "blocks": Out(wiring.Signature(blocks)),
                "updates": In(UPDATE).array(len(groups)),
                "hold": In(1),
                "pending": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        groups = [_Group(f"group{number}") for number in range(len(self.updates))]
        starts = Signal()
        self._was_reset = delayed(m, ResetSignal(allow_reset_less=True), name="in_reset")
        # The settings' live copies spread `_was_reset` over the chip, so the copies that the bus
        # writes get a flip-flop of their own. It is inverted, or synthesis would merge the two.
        self._was_running = delayed(m, ~ResetSignal(allow_reset_less=True), name="running")
        shadows = []
        decoder = Decoder(m, self.bus)
        decoded = delayed(m, starts, DECODE_CLOCKS, reset=True)
        selects, answers = [], []
        for entry in self._entries:
            selects.append(decoder.selects(entry))
            access = delayed(m, decoded & selects[-1], reset=True)
            port = getattr(getattr(self.blocks, entry.block), entry.item.name)
            number = self._group_of.get(entry.name, self._group_of.get(entry.block))
            group = None if number is None else groups[number]
            if isinstance(entry.item, Table):
                assert group is not None
                shadow = self._table(m, entry, access, port, group)
                shadows.append((shadow, group))
                answers.append((shadow.done, shadow.read_data))
            elif isinstance(entry.item, Register):
                answers.append(self._register(m, entry.block, entry.item, access, port, group))
            else:
                answers.append(self._aperture(m, access, port))

        levels = max(2, levels_of_four(len(answers)))
        is_mapped = merged(m, selects, levels)
        missed = delayed(m, decoded, levels, reset=True) & ~is_mapped
        m.d.sync += self.bus.error.eq(missed)
        answered = merged(m, (done for done, _ in answers), levels - 1, reset=True)
        m.d.sync += self.bus.done.eq(answered | missed)
        # Words of like width are merged first, so that few of the registers are wide.
        read_data = merged(m, sorted((word for _, word in answers), key=len, reverse=True), levels)
        m.d.comb += self.bus.read_data.eq(read_data)
        self._schedule(m, starts, groups, shadows)
        return m

    def _register(
        self,
        m: Module,
        block: str,
        register: Register,
        access: Value,
        port: Value,
        group: _Group | None,
    ) -> Answer:
        data, writes = self.bus.write_data, access & self.bus.write
        value, name = port, f"{block}_{register.name}"
        if register.access == "rw":
            value = live = self._setting(m, register, name, writes, data, ~self._was_running)
            if group is not None:
                group.setting_writes.append(delayed(m, writes, reset=True, name=f"{name}_written"))
                live = self._setting(
                    m, register, f"{name}_live", group.is_taken, value, self._was_reset
                )
            m.d.comb += port.eq(live)
            if register.is_raised:
                with m.If(getattr(getattr(self.blocks, block), f"{register.name}_rises")):
                    m.d.sync += [value.eq(live + 1), live.eq(live + 1)]
        elif register.access == "flag":
            value = self.flags[f"{block}.{register.name}"]
            m.d.sync += value.eq(port | (value & ~Mux(writes, data[: register.bits], 0)))
        elif register.access == "pulse":
            m.d.sync += port.eq(Mux(writes, data, 0))
            value = Const(0)
        return access, Mux(access, value, 0)

    def _setting(
        self, m: Module, register: Register, name: str, takes: Value, word: Value, was_reset: Value
    ) -> Signal:
        """A copy of `register`, which loads `word` in the clock after `takes`.

        Reset is done as a write of the reset value, a clock late. That way the register's enable
        comes straight from a flip-flop. A register that `is_raised` keeps its value through a
        reset, as does the map that it describes.
        """
        value = Signal(register.bits, init=register.reset, reset_less=True, name=name)
        if register.is_raised:
            loads = delayed(m, takes, reset=True, name=f"{name}_loads")
        else:
            loads = delayed(m, takes | ResetSignal(allow_reset_less=True), name=f"{name}_loads")
            word = Mux(was_reset, register.reset, word)
        with m.If(loads):
            m.d.sync += value.eq(word)
        return value

    def _aperture(self, m: Module, access: Value, port: Any) -> Answer:
        m.d.comb += [
            port.request.eq(access),
            port.write.eq(self.bus.write),
            port.address.eq(self.bus.address),
            port.write_data.eq(self.bus.write_data),
        ]
        # A Mux would become the register's reset, which an iCE40 routes through a slow buffer.
        is_read = port.done & ~self.bus.write
        word = delayed(m, port.read_data & is_read.replicate(len(port.read_data)))
        return delayed(m, port.done, reset=True), word

    def _table(
        self, m: Module, entry: Entry, access: Value, port: Any, group: _Group
    ) -> TableShadow:
        assert isinstance(entry.item, Table)
        shadow = TableShadow(entry.item)
        m.submodules[claim(m, f"{entry.block}_{entry.item.name}")] = shadow
        wiring.connect(m, shadow.live, wiring.flipped(port))
        m.d.comb += [
            shadow.access.eq(access),
            shadow.write.eq(self.bus.write),
            shadow.offset.eq(self.bus.address),
            shadow.write_data.eq(self.bus.write_data),
        ]
        group.table_writes.append(delayed(m, access & self.bus.write, reset=True))
        return shadow

    def _schedule(
        self,
        m: Module,
        starts: Signal,
        groups: list[_Group],
        shadows: list[tuple[TableShadow, _Group]],
    ) -> None:
        """Give the bank to one access or one update at a time."""
        asked = Signal()
        loading = Signal()
        finishing = Signal()
        restoring = Signal(init=1)
        copy_starts = Signal(init=1)
        copy_ends = Signal()
        self._copy(m, shadows, restoring, copy_starts, copy_ends)
        changed = [
            self._track(m, group, port, loading, finishing, restoring)
            for group, port in zip(groups, self.updates, strict=True)
        ]
        m.d.sync += self.pending.eq(Cat(changed).any())

        requests = Cat(port.request for port in self.updates)
        is_requested = delayed(m, requests.any(), reset=True)
        idle = Signal()
        loaded = delayed(m, loading, reset=True)
        copies = Cat(group.copies for group in groups).any()
        # Three clocks after an update, the requests that it served have fallen.
        is_free = self.bus.done | delayed(m, finishing, 3, reset=True)
        m.d.sync += [
            asked.eq(self.bus.request | (asked & ~starts)),
            idle.eq(is_free | (idle & ~is_requested & ~asked)),
            # An update goes first, since video waits for it.
            loading.eq(idle & is_requested),
            starts.eq(idle & ~is_requested & asked),
            copy_starts.eq(loaded & copies),
            finishing.eq((loaded & ~copies) | copy_ends),
            restoring.eq(kept(m, restoring & ~copy_ends)),
        ]
        chosen = Cat(group.chosen for group in groups)
        m.d.sync += chosen.eq(gated(idle, requests, chosen))

    def _track(
        self,
        m: Module,
        group: _Group,
        port: Any,
        loading: Value,
        finishing: Value,
        restoring: Value,
    ) -> Value:
        """Keep track of a group's waiting changes. Returns whether there are any."""
        changed = Signal(name=f"{group.name}_changed")
        tables_changed = Signal(name=f"{group.name}_tables_changed")
        wrote_table = Cat(group.table_writes).any()
        wrote = merged(m, [*group.setting_writes, wrote_table], 1, reset=True)
        # `hold` may have been set since the request was raised.
        m.d.comb += group.is_taken.eq(loading & group.chosen & ~self.hold)
        loads = delayed(m, group.is_taken, reset=True, name=f"{group.name}_loads")
        wanted = Signal(init=1, name=f"{group.name}_wanted")
        # Synthesis would find an enable in this, even though it is written as gates.
        copies = kept(m, gated(loading, group.is_taken & tables_changed, group.copies))
        m.d.sync += [
            changed.eq(wrote | (changed & ~loads)),
            tables_changed.eq(wrote_table | (tables_changed & ~loads)),
            group.copies.eq(copies),
            wanted.eq((changed & ~self.hold) | restoring),
            port.done.eq(finishing & group.chosen),
        ]
        m.d.comb += port.wanted.eq(wanted)
        return changed

    @staticmethod
    def _copy(
        m: Module,
        shadows: list[tuple[TableShadow, _Group]],
        restoring: Value,
        starts: Value,
        ends: Signal,
    ) -> None:
        """Copy the shadow tables to the cores, all at once and with one address counter.

        Shorter tables are written more than once, which is harmless.
        """
        index_bits = max((len(shadow.copy_index) for shadow, _ in shadows), default=0)
        # Its top bit is set for one sweep, and cleared by the carry out of the index.
        count = Signal(index_bits + 1)
        copying = count[-1]
        m.d.sync += count.eq((count + copying) | (starts << index_bits))
        arrives = delayed(m, copying, COPY_CLOCKS - 1, reset=True)
        has_arrived = delayed(m, arrives, reset=True)
        # It follows the index by COPY_CLOCKS. A second counter is smaller than that many delays.
        address = Signal(index_bits)
        m.d.sync += [address.eq(address + has_arrived), ends.eq(has_arrived & ~arrives)]
        for shadow, group in shadows:
            m.d.comb += [
                shadow.copying.eq(copying),
                shadow.restoring.eq(restoring),
                shadow.copy_index.eq(count),
                shadow.copy_enable.eq(delayed(m, arrives & group.copies, reset=True)),
                shadow.copy_address.eq(address),
            ]
