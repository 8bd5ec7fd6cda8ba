"""What the tests of the compensate stage share."""

import numpy as np
import pytest

from support import plan_of, through

FIELDS = ("column", "row", "channel", "gray", "light")


def stage_of(**keys):
    return {"kind": "compensate", **keys}


def map_file(folder, values):
    np.save(folder / "map.npy", values)
    return str(folder / "map.npy")


def row_of(grays):
    return np.array(grays, np.uint16)[None, :, None].repeat(3, axis=2)


def read_back(rig):
    """The whole map's words, over the bus."""
    layout = rig.plan.stages[0].params.layout
    numbers = layout.address(*np.indices(layout.shape))
    return np.vectorize(lambda word: rig.read("compensate.map", int(word)), [int])(numbers)


def shown_for(engine, folder, grays, values, **keys):
    """What `grays` become when every pixel has `values`."""
    path = map_file(
        folder, np.broadcast_to(np.reshape(values, (-1, 1, 1, 1)), (len(values), 1, 1, 3))
    )
    stage = stage_of(map=path, block=[len(grays), 1], **keys)
    plan = plan_of(stage, width=len(grays), height=1, bus="none")
    (frame,) = through(engine, plan, [row_of(grays)])
    assert (frame == frame[..., :1]).all()
    return (frame[0, :, 0] / 2 ** keys.get("frac_bits", 0)).tolist()


def wait_for(rig, pin, step=8):
    for _ in range(500):
        if rig.peek(pin):
            return
        rig.run(step)
    pytest.fail(f"{pin} never came")


def offer(rig, *reading):
    wait_for(rig, "sense_ready")
    for name, value in zip(FIELDS, reading, strict=True):
        rig.poke(f"sense_{name}", int(value))
    rig.poke("sense_valid", 1)
    rig.run(1)
    rig.poke("sense_valid", 0)
    for name in FIELDS:
        rig.poke(f"sense_{name}", 0)


def sense(rig, *reading):
    offer(rig, *reading)
    wait_for(rig, "sense_ready")
