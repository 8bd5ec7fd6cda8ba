"""The generated top level."""

from typing import Any

from amaranth.hdl import ClockDomain, Module, Signal, Value
from amaranth.lib import cdc, wiring

from ..design.control.keys import bus_pins
from ..design.plan import Plan, clock_port
from .block import join_pins, pins_signature
from .control.buses import ADAPTERS
from .controller import Controller


class Top(wiring.Component):
    """A Controller with its clocks, reset and bus on plain ports: those of `plan.ports()`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.controller = Controller(plan)
        super().__init__(pins_signature(plan.ports()))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        for name in ("sync", *plan.clocks):
            domain = ClockDomain(name)
            m.domains += domain
            m.d.comb += domain.clk.eq(getattr(self, clock_port(name)))
            if name == "sync":
                m.d.comb += domain.rst.eq(self._main_reset(m))
            else:
                m.submodules[f"{name}_reset"] = cdc.ResetSynchronizer(~self.aresetn, domain=name)

        m.submodules.controller = self.controller
        join_pins(m, self.controller.pins, self, plan.block_pins())
        if plan.bus != "none":
            m.submodules.bus = adapter = ADAPTERS[plan.bus](plan.registers.address_bits)
            wiring.connect(m, adapter.bus, self.controller.bus)
            join_pins(m, adapter.pins, self, bus_pins(plan.bus, plan.registers.address_bits))
        return m

    def _main_reset(self, m: Module) -> Value:
        """`aresetn`, through a register if its way across the chip would set the clock rate."""
        if not self._plan.video.fills_a_chip:
            return ~self.aresetn
        late_reset = Signal(init=1, reset_less=True)
        m.d.sync += late_reset.eq(~self.aresetn)
        return late_reset
