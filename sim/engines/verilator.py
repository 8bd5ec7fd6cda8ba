"""The Verilator engine: the generated Verilog as a library, with a C++ loop around it."""

import ctypes
import os

import numpy as np

from ...gen.templating import render
from ..words import Words, word_count
from .base import TEMPLATES, Engine, Progress, Setup, Ticks
from .library import Library


class VerilatorEngine(Engine):
    def __init__(self, setup: Setup) -> None:
        self._waveform = setup.waveform
        self._record_words = word_count(setup.record.bits)
        driver = render(
            TEMPLATES / "driver.cpp.j2",
            setup=setup,
            drive_words=word_count(setup.drive.bits),
            record_words=self._record_words,
        )
        pins = {pin.name: (pin.name, pin.bits) for pin in setup.loose_pins()}
        trace = bool(setup.waveform)
        self._library = Library(
            setup.sources(),
            "_bench",
            driver,
            pins,
            setup.plan,
            optimise=setup.optimise,
            trace=trace,
        )
        self.folder = self._library.folder
        self._driver, self._handle = self._library.functions, self._library.handle

    def advance(self, ticks: Ticks, rows: Words) -> Progress:
        rows = np.ascontiguousarray(rows)
        records = np.empty((len(ticks), self._record_words), np.uint32)
        counts = (ctypes.c_size_t * 3)()
        size = ctypes.c_size_t
        inputs = (ticks.ctypes, size(len(ticks)), rows.ctypes, size(len(rows)))
        self._library.run("sim_advance", *inputs, records.ctypes, counts)
        return Progress(counts[0], records[: counts[1]], counts[2])

    def poke(self, name: str, value: int) -> None:
        self._library.poke(name, value)

    def peek(self, name: str) -> int:
        self._driver.sim_settle(self._handle)
        return self._library.peek(name)

    def trace(self, enabled: bool) -> None:
        assert self._waveform
        self._driver.sim_trace(self._handle, os.fsencode(self._waveform) if enabled else None)

    def close(self) -> None:
        self._library.close()
