"""Amaranth's Gowin platform, for today's nextpnr.

Amaranth 0.5 calls nextpnr-gowin, which is gone, and gives it no clock constraints.
"""

from typing import Any

from amaranth.lib import io
from amaranth.vendor import GowinPlatform

from .buffers import pin_logic

_CLOCKS = """
    {% for signal, hz in platform.iter_signal_clock_constraints() -%}
        create_clock -period {{1e9 / hz}} [get_nets {{signal|hierarchy(".")}}]
    {% endfor %}
"""
_PLACES = """
            {% for cell, place in platform.places.items() -%}
                INS_LOC "{{cell}}" {{place}};
            {% endfor %}
"""
# The pins that configure the chip over SPI are free for the design afterwards.
_NEXTPNR = """
    {{invoke_tool("nextpnr-himbaechel-gowin")}} --quiet --log {{name}}.tim
        --device {{platform.part}} --vopt family={{platform._chipdb_device}}
        --vopt cst={{name}}.cst --vopt sspi_as_gpio --sdc {{name}}.sdc
        --json {{name}}.json --write {{name}}.pnr.json
"""
_PACK = """
    {{invoke_tool("gowin_pack")}} -d {{platform._chipdb_device}} --sspi_as_gpio --mspi_as_gpio
        -o {{name}}.fs {{name}}.pnr.json
"""


class ApyculaPlatform(GowinPlatform):
    """places: where cells of the top level must stand, by their names."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[str, str] = {}

    @property
    def required_tools(self) -> list[str]:
        return ["yosys", "nextpnr-himbaechel-gowin", "gowin_pack"]

    @property
    def file_templates(self) -> dict[str, str]:
        files = super().file_templates
        pins = files["{{name}}.cst"].rstrip() + _PLACES
        return {**files, "{{name}}.cst": pins, "{{name}}.sdc": _CLOCKS}

    @property
    def command_templates(self) -> list[str]:
        return [super().command_templates[0], _NEXTPNR, _PACK]

    def get_io_buffer(self, buffer: io.Buffer | io.FFBuffer | io.DDRBuffer) -> Any:
        # A constraint on a port would not pass its I/O cell.
        pins = buffer.port.io if isinstance(buffer.port, io.SingleEndedPort) else buffer.port.p
        for port, hz in self.iter_port_clock_constraints():
            if port is pins:
                self.add_clock_constraint(buffer.i, hz)
        return pin_logic(buffer)
