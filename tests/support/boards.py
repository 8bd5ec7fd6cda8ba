"""Small designs for boards, and a serial port that steps a simulation in place of a clock."""

import tomllib
from functools import cache
from itertools import groupby

import numpy as np

from support import through_model
from tconkit.boards.fitting.top import Fitting
from tconkit.boards.host.connection import Connection
from tconkit.boards.virtual.simulation import BoardSimulation
from tconkit.design.inputs.pattern import Pattern
from tconkit.design.load import design_from
from tconkit.design.plan import Plan
from tconkit.design.presets import preset_text
from tconkit.model.inputs.pattern import PatternModel

from . import plan_of

STORE_DESIGN = """
format = 1
name = "stored"
video = { width = 12, height = 8, bits = 4 }
stage = [{ kind = "store" }, { kind = "gamma" }, { kind = "compensate", block = [4, 4] }]
output = { kind = "rgb", modeline = "25.125 12 14 16 20 8 10 12 30" }
"""


def plan_from(text):
    return Plan(design_from(tomllib.loads(text)))


def preset(name, width=None, height=None, mhz=None, **tables):
    """A preset; shrunk to that size, with a mode of `mhz` that leaves room for every pause."""
    document = tomllib.loads(preset_text(name))
    if width:
        document["video"] |= {"width": width, "height": height}
    if mhz:
        document["output"].pop("mode", None)
        edges = (width, width + 2, width + 4, 64, height, height + 2, height + 4, height + 48)
        document["output"]["modeline"] = " ".join(map(str, (mhz, *edges)))
    for table, keys in tables.items():
        document[table] = keys if table == "stage" else document.get(table, {}) | keys
    return Plan(design_from(document))


fitting_of = cache(Fitting)


def simulation_of(plan, board, **options):
    return BoardSimulation(fitting_of(plan, board), optimise=False, **options)


def pattern_frames(plan, count, **keys):
    model = PatternModel(Pattern(**keys).resolve(plan.video))
    return [model.draw() for _ in range(count)]


def shown_pattern(plan, count):
    """What the model shows of the first `count` frames of the test card."""
    return through_model(plan, pattern_frames(plan, count))


def without_repeats(frames):
    return [next(group) for _, group in groupby(frames, key=np.ndarray.tobytes)]


def settled(simulation, frames=4):
    """The frame that is shown once that many more have passed."""
    simulation.shown.clear()
    return simulation.frames(frames)[-1]


class SteppedPort:
    """Enough of a pyserial port for a Link. `outward` and `inward` may damage what passes."""

    timeout = None

    def __init__(self, simulation):
        self.simulation, self.baudrate = simulation, simulation.baud
        self.outward = self.inward = lambda data: data
        self._arrived, self._unsent = b"", 0

    @property
    def in_waiting(self):
        return len(self._arrived)

    def write(self, data):
        self.simulation.send(self.outward(data))
        self._unsent += len(data)

    def read(self, count):
        """Times out once the line has been quiet both ways for some forty bytes."""
        simulation = self.simulation
        byte_time = round(10 * simulation.clock / simulation.baud)
        simulation.run(self._unsent * byte_time)
        self._unsent = 0
        for _ in range(4):
            if not self._arrived:
                simulation.run(10 * byte_time)
                self._arrived = self.inward(bytes(simulation.received))
                simulation.received.clear()
        data, self._arrived = self._arrived[:count], self._arrived[count:]
        return data


def connection_to(simulation, plan):
    return Connection(plan, SteppedPort(simulation), timeout=1000)


def scanning(mhz, kind="rgb", *stages, **tables):
    tables["output"] = {"kind": kind, "modeline": f"{mhz} 8 10 12 20 4 6 8 10"}
    bits = 8 if kind == "dvi" else 4
    return plan_of(*stages, width=8, height=4, bits=bits, bus="none", tables=tables)


def pins_of(fitting):
    return {wire.name: " ".join(map(str, wire.sites)) for wire in fitting.wiring.wires}
