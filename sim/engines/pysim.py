"""The pysim engine: Amaranth's own simulator. It is slow, and needs nothing but Python."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from amaranth.hdl import Cat
from amaranth.sim import Simulator

from ...design.errors import InputError
from ...rtl.top import Top
from ..words import Words, from_integers, to_integers
from .base import ACCEPT, OFFER, Engine, Progress, Setup, Ticks


class PysimEngine(Engine):
    """It runs the Amaranth design, not its Verilog, and a waveform holds the whole run."""

    def __init__(self, setup: Setup) -> None:
        if setup.companions or setup.verilog or setup.target != "generic":
            raise InputError(
                "the pysim engine runs neither external memory nor a family's own cells; "
                'choose --engine verilator or icarus, or [memory] kind = "bram" with no --target'
            )
        if setup.plan.has_recorders or setup.plan.users_files.files:
            raise InputError(
                "the pysim engine runs neither Verilog nor a block that has no model; "
                "choose --engine verilator or icarus"
            )
        self._setup, self._top = setup, Top(setup.plan)
        self._offered = False
        self._job: Callable[[Any], Any] | None = None
        self._result: Any = None
        self._simulator = Simulator(self._top)
        self._simulator.add_testbench(self._serve, background=True)
        self._exits = ExitStack()
        if setup.waveform:
            self._exits.enter_context(self._simulator.write_vcd(str(setup.waveform)))

    async def _serve(self, context: Any) -> None:
        """Only a test bench may touch signals, so this one runs the jobs that it is handed."""
        while True:
            if self._job:
                self._result = await self._job(context)
                self._job = None
            await context.delay(1e-9)

    def _do(self, job: Callable[[Any], Any]) -> Any:
        self._job = job
        while self._job is not None:
            self._simulator.advance()
        return self._result

    def advance(self, ticks: Ticks, rows: Words) -> Progress:
        values = to_integers(rows[: len(ticks)])
        return self._do(lambda context: self._run(context, ticks.tolist(), values))

    async def _run(self, context: Any, ticks: list[int], rows: list[int]) -> Progress:
        setup, top = self._setup, self._top
        drive, record = setup.drive, setup.record
        drive_clock, record_clock = setup.clock_bit(drive.clock), setup.clock_bit(record.clock)
        driven = Cat(getattr(top, pin.name) for pin in drive.pins)
        recorded = Cat(getattr(top, pin.name) for pin in record.pins)
        clocks = Cat(getattr(top, name) for name in setup.clock_ports)
        taken, last_tick, records = 0, 0, []
        for number, tick in enumerate(ticks):
            may_offer = tick & drive_clock and (tick & OFFER or not drive.valid)
            if may_offer and not self._offered and taken < len(rows):
                context.set(driven, rows[taken])
                self._offered = True
            if drive.valid:
                context.set(getattr(top, drive.valid), self._offered)
            if record.ready:
                context.set(getattr(top, record.ready), bool(tick & ACCEPT))
            context.set(clocks, 0)
            if setup.waveform:
                await context.delay(1e-9)

            is_ready = not drive.ready or context.get(getattr(top, drive.ready))
            if tick & drive_clock and self._offered and is_ready:
                self._offered, taken = False, taken + 1
            is_valid = not record.valid or (
                tick & ACCEPT and context.get(getattr(top, record.valid))
            )
            if tick & record_clock and is_valid:
                records.append(context.get(recorded))
                last_tick = number
            context.set(clocks, tick >> 2)
            if setup.waveform:
                await context.delay(1e-9)
        return Progress(taken, from_integers(records, record.bits), last_tick)

    def poke(self, name: str, value: int) -> None:
        async def job(context: Any) -> None:
            context.set(getattr(self._top, name), value)

        self._do(job)

    def peek(self, name: str) -> int:
        async def job(context: Any) -> int:
            return int(context.get(getattr(self._top, name)))

        return int(self._do(job))

    def trace(self, enabled: bool) -> None:
        pass

    def close(self) -> None:
        self._exits.close()
