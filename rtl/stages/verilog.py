"""RTL of the `verilog` stage."""

from typing import Any

from amaranth.hdl import Module

from ...design.stages.verilog import VerilogParams
from ..block import Core
from ..users_module import add_users_module


class VerilogCore(Core):
    """The user's module, with only wires around it. Parameters: VerilogParams. Ports: Core's.

    Its frames may be broken, and only their sof and eol marks count. The module's latency is not
    known, and counts as 0.
    """

    params: VerilogParams

    def __init__(self, params: VerilogParams) -> None:
        super().__init__(params, latency=0, elastic=True)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        add_users_module(m, self.params.module, self, self.i)
        return m
