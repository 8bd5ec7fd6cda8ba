"""RTL of the `verilog` input."""

from typing import Any

from amaranth.hdl import Module

from ...design.inputs.verilog import VerilogParams
from ..block import SourceCore
from ..users_module import add_users_module


class VerilogCore(SourceCore):
    """The user's module, with only wires around it. Parameters: VerilogParams."""

    params: VerilogParams

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        add_users_module(m, self.params.module, self, None)
        return m
