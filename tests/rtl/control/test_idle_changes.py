"""Changes are taken over while no video flows, and never within a frame."""

import numpy as np
import pytest

from support import flat, plan_of, rig_of, through_rig
from tconkit.design.control.registers import Register

VIDEO = {"width": 8, "height": 4, "bits": 4}
LINE, FRAME = 16, 16 * 12
PARALLEL = {"kind": "parallel", "modeline": "1 8 10 12 16 4 5 6 12"}
LED = {"output": {"kind": "subframe"}}
CHAINS = {
    "pipelines": ([{"kind": "stretch"}, {"kind": "gamma"}, {"kind": "frc", "out_bits": 2}], {}),
    "behind a store": ([{"kind": "gamma"}, {"kind": "store"}, {"kind": "compensate"}], {}),
    "same frame": ([{"kind": "stretch", "same_frame": True}], {}),
    "pairs in time": ([{"kind": "pair", "layout": "frames"}], {}),
    "paced output": ([{"kind": "backlight"}], LED),
    "frames from DE": ([{"kind": "gamma"}], {"input": PARALLEL | {"frame_start": "de"}}),
}


@pytest.mark.slow_but("pipelines")
@pytest.mark.parametrize("name", CHAINS)
def test_pending_falls_for_every_block_with_no_video(name):
    stages, tables = CHAINS[name]
    plan = plan_of(*stages, tables=tables, **VIDEO)
    settings = {
        entry.block: entry
        for entry in plan.registers
        if isinstance(entry.item, Register) and entry.item.access == "rw"
    }
    del settings["control"]
    with rig_of(plan, "pysim") as rig:
        rig.run(2 * LINE)
        for entry in settings.values():
            rig.write("control.hold", 1)
            rig.write(entry.name, entry.item.reset)
            assert rig.read("control.pending") == 1
            rig.write("control.hold", 0)
            assert any(rig.read("control.pending") == 0 for _ in range(80)), entry.name


@pytest.fixture(scope="module")
def parallel_rig():
    with rig_of(plan_of({"kind": "gamma"}, tables={"input": PARALLEL}, **VIDEO)) as rig:
        yield rig


def send_until_first_pixel(rig, gray):
    """Sends a frame's blanking up to its first pixel, and returns the rows that are left."""
    rows = rig.source.encode(flat(rig.plan, gray))
    first = np.flatnonzero(rig.source.tap.read(rows, "parallel_de"))[0]
    rig.send_rows(rows[: first - 2])
    rig.run_until(waiting=0)
    return rows[first - 2 :]


@pytest.mark.slow
def test_a_source_that_stops_after_vsync_does_not_keep_changes_waiting(parallel_rig):
    rig = parallel_rig
    rig.reset()
    rest = send_until_first_pixel(rig, 10)
    rig.write("gamma.table", 3, word=10)
    rig.run(FRAME)
    assert rig.read("control.pending") == 1, "a frame that is due must find the gate open"
    rig.run(4 * FRAME)
    assert rig.read("control.pending") == 0
    rig.send_rows(rest)
    assert (through_rig(rig, [], 1)[..., 0] == 3).all()


@pytest.mark.slow
def test_a_late_frame_is_whole_whenever_it_comes(parallel_rig):
    def red_of_frame(delay):
        rig.reset()
        rest = send_until_first_pixel(rig, 10)
        rig.write("gamma.table", 3, word=10)
        rig.run(delay)
        rig.send_rows(rest)
        (red,) = np.unique(through_rig(rig, [], 1)[..., 0])
        assert (through_rig(rig, [flat(rig.plan, 10)])[..., 0] == 3).all()
        return red

    rig = parallel_rig
    # Find where the wait for the frame is given up, and try each clock from there through the copy.
    late = next(delay for delay in range(FRAME, 4 * FRAME, 16) if red_of_frame(delay) == 3)
    assert {red_of_frame(delay) for delay in range(late - 24, late + 48)} == {10, 3}


@pytest.mark.slow
def test_a_table_with_no_hold_is_not_copied_after_every_word():
    def clocks_to_load(hold):
        rig.write("control.hold", hold)
        start = rig.cycles
        rig.load("gamma.table", np.arange(40))
        return rig.cycles - start

    with rig_of(plan_of({"kind": "gamma"}), "pysim") as rig:
        assert clocks_to_load(hold=0) < 2.5 * clocks_to_load(hold=1)
