"""RTL of the `stream` input."""

from typing import Any

from amaranth.hdl import Module

from ...design.inputs.stream import StreamParams
from ..axis import unpack
from ..block import InputCore


class StreamCore(InputCore):
    """Unpacks `s_axis_video_*`. It is only wires: the frame guard behind it holds the registers."""

    params: StreamParams

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        unpack(m, self.params.packing, self.pins, "s_axis_video", self.o)
        return m
