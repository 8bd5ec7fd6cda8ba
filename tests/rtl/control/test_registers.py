"""The register bank, through each bus."""

import numpy as np
import pytest

from support import flat, plan_of, rig_of, through_rig


@pytest.fixture(scope="module", params=["axi-lite", "wishbone"])
def shared_rig(request):
    stages = [{"kind": "gamma"}, {"kind": "gamma", "name": "second", "exponent": 2.0}]
    with rig_of(plan_of(*stages, width=12, height=3, bits=4, bus=request.param)) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    shared_rig.reset()
    return shared_rig


def shown_for(rig, gray):
    codes = np.unique(through_rig(rig, [flat(rig.plan, gray)])[..., 0])
    assert len(codes) == 1
    return codes[0]


def test_exactly_the_mapped_addresses_answer(rig):
    mapped = {entry.address for entry in rig.plan.registers if entry.words == 1}
    mapped |= {base + 4 * word for base in (0x8000, 0x8100) for word in range(48)}
    tried = {a + step for a in mapped for step in (-4, 0, 4)} - {-4}
    tried |= {address ^ 1 << bit for address in (0x400, 0x8000) for bit in range(2, 16)}
    assert {address for address in tried if rig.access(address) is not None} == mapped


def test_read_only_registers_refuse_writes(rig):
    assert rig.access(rig.plan.registers["control.frames"].address, 5) is None
    assert rig.read("control.frames") == 0


def test_hold_makes_changes_wait_and_arrive_together(rig):
    # 15 · (10 / 15)² = 6.67
    assert shown_for(rig, 10) == 7
    rig.write("control.hold", 1)
    rig.write("gamma.table", 3, word=10)
    rig.write("second.bypass", 1)
    assert rig.read("second.bypass") == 1
    assert (shown_for(rig, 10), rig.read("control.pending")) == (7, 1)
    rig.write("control.hold", 0)
    assert (shown_for(rig, 10), rig.read("control.pending")) == (3, 0)


def test_one_clock_of_reset_puts_settings_back(rig, monkeypatch):
    rig.write("second.bypass", 1)
    assert shown_for(rig, 10) == 10
    rig.write("control.hold", 1)
    monkeypatch.setattr("tconkit.sim.rig.RESET_CLOCKS", 1)
    rig.reset()
    assert shown_for(rig, 10) == 7
    assert (rig.read("second.bypass"), rig.read("control.hold")) == (0, 0)


@pytest.mark.parametrize(
    ("name", "word", "value", "after"), [("second.bypass", 0, 1, 10), ("second.table", 10, 2, 2)]
)
def test_a_write_at_any_moment_never_tears_a_frame(rig, name, word, value, after):
    outcomes = set()
    for delay in range(130):
        rig.reset()
        for _ in range(4):
            rig.send(flat(rig.plan, 10))
        rig.run(delay)
        rig.write(name, value, word)
        unstarted = rig.waiting // 36
        reds = through_rig(rig, [], 4)[..., 0].reshape(4, -1)
        assert (reds == reds[:, :1]).all()
        outcome = reds[:, 0].tolist()
        old = outcome.count(7)
        assert outcome == [7] * old + [after] * (4 - old)
        # The guard may already have looked for changes before the very next frame.
        assert 4 - old >= unstarted - 1
        outcomes.add(old)
    assert len(outcomes) > 1


def test_video_flows_while_the_bus_writes_without_pause(rig):
    for _ in range(3):
        rig.send(flat(rig.plan, 0))
    for _ in range(100):
        rig.write("gamma.table", 5, word=9)
    assert len(rig.shown) == 3
    rig.shown.clear()


def test_the_bus_answers_while_the_sink_is_stopped(rig):
    rig.stalls = 1
    for _ in range(5):
        rig.send(flat(rig.plan, 15))
    rig.run(2000)
    rig.write("gamma.table", 1, word=3)
    assert rig.read("gamma.table", 3) == 1
    rig.stalls = 0
    assert (through_rig(rig, [], 5) == 15).all()


def test_the_frame_count_carries(rig):
    for count in (255, 256, 257, 513):
        through_rig(rig, [flat(rig.plan, 1)] * (count - rig.read("control.frames")))
        assert rig.read("control.frames") == count
