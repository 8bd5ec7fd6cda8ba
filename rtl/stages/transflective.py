"""RTL of the `transflective` stage."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from ...design.stages.transflective.keys import MODES, TransflectiveParams
from ..block import Core
from ..look_up import look_up
from ..parts.debounce import Debouncer
from ..parts.delays import delayed
from ..parts.ram import RAM_LATENCY
from ..video import carry_marks, subpixels, video_stream
from .frc import FrcCore

_REMAP_LATENCY = RAM_LATENCY + 3


class TransflectiveCore(Core):
    """In reflective mode, looks up each gray's real value, caps it, and shows it by FRC.

    Parameters: TransflectiveParams. Ports: those of Core, with the pins `backlight_on`,
    `reflective`, `vcom_code` and `gamma_references`. The mode changes only between frames. Bypass
    leaves pixels alone, and the pins go on following the mode. With a `tag`, they do so as the
    panel begins each frame. Latency: 10, or 5 if it does not dither, or 6 if it rounds instead.
    """

    params: TransflectiveParams

    def __init__(self, params: TransflectiveParams) -> None:
        self._frc = FrcCore(params.dither) if params.frames > 1 else None
        self._cut_bits = 0 if self._frc else params.fraction_bits - params.output.fraction_bits
        rest = self._frc.latency if self._frc else bool(self._cut_bits)
        super().__init__(params, latency=_REMAP_LATENCY + rest)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        params = self.params
        reflective = self._mode(m)
        remaps = delayed(m, reflective & ~self.regs.bypass)

        fine = video_stream(params.dither.input, always_ready=True).create()
        carry_marks(m, self.i, fine, _REMAP_LATENCY)
        for lane, channel in subpixels(params.input):
            gray = self.i.p.pixels[lane][channel]
            value = delayed(m, look_up(m, self, params.entries, channel, gray, lane))
            is_below = delayed(m, (value[params.fraction_bits :] - self.regs.max_code)[-1])
            whole = Mux(remaps, self.regs.max_code, delayed(m, gray, RAM_LATENCY + 2))
            chosen = Mux(
                remaps & is_below,
                delayed(m, value, name="real_gray"),
                whole << params.fraction_bits,
            )
            m.d.comb += fine.p.pixels[lane][channel].eq(
                delayed(m, chosen[: len(value)], name="chosen")
            )

        if self._frc:
            m.submodules.frc = self._frc
            m.d.comb += self._frc.regs.pattern.eq(self.regs.pattern)
            wiring.connect(m, fine, self._frc.i)
            wiring.connect(m, self._frc.o, wiring.flipped(self.o))
        elif cut := self._cut_bits:
            carry_marks(m, fine, self.o, 1)
            for lane, channel in subpixels(params.input):
                value = fine.p.pixels[lane][channel]
                rounded = delayed(m, value[cut:] + value[cut - 1])
                m.d.comb += self.o.p.pixels[lane][channel].eq(rounded)
        else:
            wiring.connect(m, fine, wiring.flipped(self.o))
        return m

    def _mode(self, m: Module) -> Value:
        """Drives the pins. Returns whether the frame in the core is for reflective mode."""
        mode = self.regs.mode
        wanted = mode == MODES.index("reflective")
        if self.params.senses:
            m.submodules.switch = switch = Debouncer(self.params.debounce_cycles)
            m.d.comb += switch.i.eq(self.pins.backlight_on)
            wanted |= (mode == MODES.index("sense")) & ~switch.o
        if self.params.links.tag:
            has_frames = self._has_frames(m)
            m.d.comb += self.tag.next.eq(wanted)
            shown = delayed(m, Mux(self.tag.changes, self.tag.shown, wanted))
            self._drive_pins(m, shown, delayed(m, self.tag.changes | ~has_frames, reset=True))
            return self.tag.current
        in_frame = Signal()
        reflective = Signal()
        m.d.sync += in_frame.eq(self.i.valid | (in_frame & ~(self.o.valid & self.o.p.marks.eof)))
        with m.If(~in_frame):
            m.d.sync += reflective.eq(wanted)
        self._drive_pins(m, reflective, changes=Const(1))
        return reflective

    def _has_frames(self, m: Module) -> Value:
        """Whether the pins must wait for the panel's next frame before they change.

        They must from the first frame on or, if the stage `is_direct`, while a frame is under way.
        """
        if not self.params.is_direct:
            has_begun = Signal()
            m.d.sync += has_begun.eq(has_begun | self.tag.changes)
            return has_begun
        is_coming = Signal()
        is_leaving = Signal()
        enters = delayed(m, self.i.valid & self.i.p.marks.sof, reset=True)
        m.d.sync += [
            is_coming.eq(enters | (is_coming & ~self.tag.changes)),
            is_leaving.eq(self.tag.changes | (is_leaving & ~self.panel.ended)),
        ]
        return is_coming | is_leaving

    def _drive_pins(self, m: Module, reflective: Value, changes: Value) -> None:
        analog, regs = self.params.analog, self.regs

        def codes(names: list[str]) -> Value:
            banks = (Cat(getattr(regs, f"{name}_{mode}") for name in names) for mode in MODES[1:])
            bank = Signal(analog.bits * len(names), name=f"{names[0]}_codes")
            with m.If(changes):
                m.d.sync += bank.eq(Mux(reflective, *banks))
            return bank

        with m.If(changes):
            m.d.sync += self.pins.reflective.eq(reflective)
        m.d.comb += regs.reflective.eq(self.pins.reflective)
        vcom = codes(analog.names("vcom"))
        if analog.inverts:
            inverted = codes(analog.names("vcom_inverted"))
            vcom = delayed(m, Mux(self.panel.polarity, inverted, vcom), reset=True)
        m.d.comb += self.pins.vcom_code.eq(vcom)
        if references := analog.names("reference"):
            m.d.comb += self.pins.gamma_references.eq(codes(references))
