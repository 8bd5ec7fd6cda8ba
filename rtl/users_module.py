"""An instance of a Verilog module of the user's own."""

from typing import Any

from amaranth.hdl import ClockSignal, Const, Instance, Module, ResetSignal, signed

from ..design.verilog.module import INSTANCE, UsersModule
from ..design.verilog.reader import Parameter, parameter_bits
from .axis import pack, unpack
from .block import Block, pins_signature


def add_users_module(m: Module, module: UsersModule, block: Block, i: Any | None) -> None:
    """Put `module` between the stream `i`, if it has an input, and `block.o`.

    Its further ports go to the registers and pins of `block`.
    """
    packing = module.packing
    video_ports = packing.pins("m_axis_video", "out")
    video_ports += () if i is None else packing.pins("s_axis_video", "in")
    wires = pins_signature(video_ports).create(path=())
    unpack(m, packing, wires, "m_axis_video", block.o)
    if i is not None:
        pack(m, packing, i, wires, "s_axis_video")
    m.submodules[INSTANCE] = Instance(
        module.name,
        *(("p", name, _typed(value)) for name, value in module.parameters.items()),
        ("i", "aclk", ClockSignal()),
        ("i", "aresetn", ~ResetSignal(allow_reset_less=True)),
        *((pin.direction[0], pin.name, getattr(wires, pin.name)) for pin in video_ports),
        *(
            (pin.direction[0], port, getattr(block.pins, pin.name))
            for port, pin in module.pins.items()
        ),
        *(
            ("i" if item.access == "rw" else "o", item.name, getattr(block.regs, item.name))
            for item in module.registers
        ),
    )


def _typed(value: Parameter) -> Any:
    return Const(int(value), signed(parameter_bits(value))) if isinstance(value, int) else value
