"""A plug-in stage that draws a white bar over the picture, as long as its register `level` says."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from amaranth import Module, Mux, Signal
from pydantic import Field

from tconkit.design import (
    ALONE,
    Context,
    Contract,
    Effect,
    Format,
    InputError,
    Register,
    Stage,
    StageParams,
    register,
)
from tconkit.model import Model
from tconkit.rtl import Core, carry_marks, subpixels


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelBarParams(StageParams):
    """The bar covers the lines from `top` on, and is `level` pixels long after reset."""

    top: int
    level: int

    @property
    def contract(self) -> Contract:
        return Contract(accepts=Effect.GAMMA, does=Effect.NONE, grays=None)

    def registers(self) -> tuple[Any, ...]:
        bits = self.input.width.bit_length()
        level = Register("level", bits, "The bar's length in pixels.", reset=self.level)
        return (*super().registers(), level)

    def describe(self) -> str:
        return f"a bar from line {self.top} down"


class LevelBar(Stage):
    """Draws a bar along the bottom of the picture."""

    kind: Literal["level_bar"] = "level_bar"
    lines: int = Field(8, ge=1)
    """The bar's height."""
    level: int = Field(0, ge=0)
    """Its length in pixels after reset."""

    def resolve(self, video: Format, context: Context = ALONE) -> LevelBarParams:
        if self.lines > video.height or self.level > video.width:
            raise InputError(f"the bar does not fit; keep it within {video.width} × {video.height}")
        top = video.height - self.lines
        return LevelBarParams(
            **self.common(video, context), output=video, top=top, level=self.level
        )


class LevelBarModel(Model[LevelBarParams]):
    def process(self, frame: np.ndarray) -> np.ndarray:
        drawn = frame.copy()
        if not self.settings["bypass"]:
            drawn[self.params.top :, : self.settings["level"]] = self.params.output.top
        return drawn


class LevelBarCore(Core):
    """Parameters: LevelBarParams. Ports: those of Core. Latency: 2."""

    params: LevelBarParams

    def __init__(self, params: LevelBarParams) -> None:
        super().__init__(params, latency=2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        video, marks = self.params.input, self.i.p.marks
        x = Signal(range(video.width + video.pixels_per_clock))
        y = Signal(range(video.height))
        with m.If(self.i.valid):
            m.d.sync += x.eq(Mux(marks.eol, 0, x + video.pixels_per_clock))
            with m.If(marks.eol):
                m.d.sync += y.eq(Mux(marks.eof, 0, y + 1))

        carry_marks(m, self.i, self.o, self.latency)
        in_lines, in_length = Signal(), Signal(video.pixels_per_clock)
        m.d.sync += in_lines.eq((y >= self.params.top) & ~self.regs.bypass)
        for lane in range(video.pixels_per_clock):
            m.d.sync += in_length[lane].eq(x + lane < self.regs.level)
        for lane, channel in subpixels(video):
            code, drawn = Signal(video.bits), Signal(video.bits)
            m.d.sync += code.eq(self.i.p.pixels[lane][channel])
            m.d.sync += drawn.eq(Mux(in_lines & in_length[lane], video.top, code))
            m.d.comb += self.o.p.pixels[lane][channel].eq(drawn)
        return m


register(LevelBarParams, keys=LevelBar, model=LevelBarModel, core=LevelBarCore)
