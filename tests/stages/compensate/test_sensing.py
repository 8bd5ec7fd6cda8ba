"""The compensator's calculator and sequencer, and the loop that they close around a panel."""

import numpy as np
import pytest

from support import (
    assert_matches,
    flat,
    needs_icarus,
    plan_of,
    random_frames,
    rig_of,
    set_both,
    through_rig,
)
from support.compensate import map_file, offer, read_back, sense, stage_of, wait_for
from tconkit.model.pipeline import PipelineModel


def answer(rig, light_of=None):
    """Act as the panel's sensing circuit for one request. Returns its row and gray."""
    wait_for(rig, "test_request", 1)
    row, gray = rig.peek("test_row"), rig.peek("test_gray")
    if light_of:
        for (column, channel), light in np.ndenumerate(light_of(gray)[row]):
            offer(rig, column, row, channel, gray, round(light))
    assert (rig.peek("test_request"), rig.peek("test_row"), rig.peek("test_gray")) == (1, row, gray)
    rig.poke("test_done", 1)
    rig.run(1)
    rig.poke("test_done", 0)
    assert not rig.peek("test_request")
    return row, gray


@pytest.mark.parametrize(
    ("rounding", "white", "stored"),
    [
        ("nearest", 15000, {7: 8.0, 6: 7.75, 5: 7.875, 3: 7.875}),
        ("down", 150, {7: 7.5, 6: 7.75, 5: 7.75, 3: 7.84375}),
    ],
)
def test_140_of_150_at_255_gives_7_87(rounding, white, stored):
    plan = plan_of(stage_of(sense="power-off", sense_white=white, rounding=rounding))
    model = PipelineModel(plan)
    block = model.blocks["compensate"]
    with rig_of(plan) as rig:
        for int_bits, value in stored.items():
            set_both(rig, model, "compensate.int_bits", int_bits)
            through_rig(rig, [flat(plan, 0)])  # the split moves at a frame boundary
            for light, wanted in ((white * 140 // 150, value), (white, 0)):
                sense(rig, 5, 2, 1, 255, light)
                block.sense(5, 2, 1, 255, light)
                assert rig.read("compensate.map", 2 * 32 + 5 * 4 + 1) == wanted * 2 ** (
                    8 - int_bits
                )
                assert block.words[0, 2, 5, 1] == wanted * 2 ** (8 - int_bits)
        assert not rig.peek("sense_fault")
        assert not block.flags

        for light, word in ((white // 2, 255), (white + white // 20, 0), (65535, 0)):
            sense(rig, 0, 0, 0, 255, light)
            assert rig.read("compensate.map") == word
            assert rig.read("compensate.sense_clipped") == 1
            rig.write("compensate.sense_clipped", 1)
        assert rig.peek("sense_fault")


CALCULATORS = {
    "signed": (8, {"signed": True, "bands": [80, 160], "sense_white": [9000, 15000, 4000]}),
    "2bit": (2, {"rounding": "down", "sense_bits": 8, "sense_white": 200}),
    "12bit": (
        12,
        {"word_bits": 10, "step": 700, "sense_bits": 24, "sense_white": 9_000_000, "gamma": 2.6},
    ),
}


@pytest.mark.parametrize("name", CALCULATORS)
@pytest.mark.slow
def test_the_calculator_follows_the_rule(name):
    bits, keys = CALCULATORS[name]
    plan = plan_of(
        stage_of(sense="power-off", **keys), width=5, height=3, bits=bits, pixels_per_clock=2
    )
    model, random, params = PipelineModel(plan), np.random.default_rng(bits), plan.stages[0].params
    block, top, word_bits = model.blocks["compensate"], plan.video.top, params.word.bits
    whites, gamma = np.broadcast_to(keys["sense_white"], 3), keys.get("gamma", 2.2)
    checked = 0
    with rig_of(plan, target="ecp5" if params.word.signed else "generic") as rig:
        for int_bits in range(params.word.signed, word_bits + 1):
            set_both(rig, model, "compensate.int_bits", int_bits)
            through_rig(rig, [flat(plan, 0)])  # the split moves at a frame boundary
            for _ in range(12):
                column, row, channel, gray = (int(n) for n in random.integers([5, 3, 3, top + 1]))
                wanted = max(gray - random.uniform(-0.7, 1.2) * 2**int_bits, 0)
                light = min(
                    int(whites[channel] * (wanted / top) ** gamma),
                    (1 << params.sensing.light_bits) - 1,
                )
                block.flags.clear()
                block.sense(column, row, channel, gray, light)
                sense(rig, column, row, channel, gray, light)
                index = (int(np.searchsorted(params.bands, gray, "right")), row, column, channel)
                word = rig.read("compensate.map", params.layout.address(*index))
                is_clipped = rig.read("compensate.sense_clipped")
                rig.write("compensate.sense_clipped", 1)
                assert (word, is_clipped) == (block.words[index], "sense_clipped" in block.flags)

                effective = top * (light / whites[channel]) ** (1 / gamma)
                if not is_clipped and effective > top / 8:
                    lsb = 2.0 ** (int_bits - word_bits)
                    value = (
                        word - (params.word.signed and word >> word_bits - 1 << word_bits)
                    ) * lsb
                    centre = value + lsb / 2 * (params.word.rounding == "down")
                    assert abs(centre - (gray - effective)) <= lsb / 2 + top * 5e-5
                    checked += 1
        assert checked >= 3 * word_bits
        assert_matches(rig, model, random_frames(plan, 2))

        assert rig.read("compensate.sense_dropped") == 0
        for place in ((5, 0, 0), (0, 3, 0), (0, 0, 3)):
            sense(rig, *place, top, 1)
            block.sense(*place, top, 1)
            assert rig.read("compensate.sense_dropped") == 1
            rig.write("compensate.sense_dropped", 1)
        np.testing.assert_array_equal(read_back(rig), block.words)


def test_the_sequencer():
    plan = plan_of(stage_of(sense="blank", anchors=[64, 200], block=[8, 2]), height=6)
    order = [(0, 64), (1, 64), (2, 64), (0, 200), (1, 200), (2, 200)]

    def is_quiet(rig):
        rig.run(50)
        return not rig.peek("test_request")

    with rig_of(plan) as rig:
        for number, wanted in enumerate([*order, *order[:2]]):
            assert is_quiet(rig)
            assert rig.read("compensate.sense_swept") == (number >= 6)
            # A blank that finds the last request still open is passed over.
            through_rig(rig, [flat(plan, 9)] * (1 + number % 2))
            assert answer(rig) == wanted

        rig.write("compensate.sense_in_blank", 0)
        through_rig(rig, [flat(plan, 9)])
        assert is_quiet(rig)

        rig.poke("power_off", 1)
        assert [answer(rig) for _ in range(2)] == order[:2]
        rig.poke("power_off", 0)
        rig.run(10)
        if rig.peek("test_request"):
            answer(rig)
        assert is_quiet(rig)
        assert not rig.peek("power_off_ready")

        rig.poke("power_off", 1)
        assert [answer(rig) for _ in range(5)] == order[:5]
        assert answer(rig, lambda gray: np.full((3, 1, 3), 8000)) == order[5]
        rig.run(20)
        assert not rig.peek("power_off_ready"), "the last reading is still being worked out"
        wait_for(rig, "power_off_ready")
        assert is_quiet(rig)
        rig.poke("power_off", 0)
        assert is_quiet(rig)
        assert not rig.peek("power_off_ready")


def burnt_in(height, width):
    """A modelled panel's efficiency: a logo has lost 10 % of its light, the rest up to 2 %."""
    efficiency = 1 - 0.02 * np.random.default_rng(0).random((height, width, 3))
    efficiency[: height // 2, 1:-1] = 0.9
    return efficiency


def effective_grays(codes, efficiency):
    return 255 * (efficiency * (codes / 255) ** 2.2) ** (1 / 2.2)


@pytest.mark.parametrize(
    ("sense_key", "storage", "bus"),
    [("blank", "chip", "none"), ("power-off", "memory", "wishbone")],
)
@pytest.mark.slow
def test_an_aged_panel_is_evened_out_by_the_hardware_alone(sense_key, storage, bus):
    keys = {"anchors": [60, 130, 220], "frac_bits": 3, "overflow": "extend"}
    stage = stage_of(sense=sense_key, storage=storage, **keys)
    plan = plan_of(stage, width=6, height=4, pixels_per_clock=2, bus=bus)
    efficiency = burnt_in(4, 6)

    def light_of(gray):
        return 15000 * efficiency * (gray / 255) ** 2.2

    def seen(rig, gray):
        return effective_grays(through_rig(rig, [flat(plan, gray)])[0] / 8, efficiency)

    with rig_of(plan) as rig:
        assert np.ptp(seen(rig, 220)) > 10
        rig.poke("power_off", int(sense_key == "power-off"))
        for _ in range(3 * 4):
            # Video keeps running while the readings are stored.
            rig.send(flat(plan, 100))
            answer(rig, light_of)
            rig.run_until(shown=1)
            rig.shown.clear()
        wait_for(rig, "sense_ready")
        assert not rig.peek("sense_fault")
        for gray in keys["anchors"]:
            # The rule adds the grays lost, which themselves lose 4.7 %: 0.48 at gray 220.
            assert np.abs(seen(rig, gray) - gray).max() < 0.6


@pytest.mark.parametrize(("values", "cut"), [(3, 5), (8, 12)])
def test_burn_in_error_is_cut(tmp_path, values, cut):
    anchors = [round(256 * (n + 0.5) / values) for n in range(values)]
    losses = np.array(anchors) - effective_grays(np.array(anchors), 0.9)
    path = map_file(tmp_path, np.tile(losses[:, None, None, None], 3))
    stage = stage_of(map=path, anchors=anchors, block=[256, 1], overflow="extend", frac_bits=2)
    plan = plan_of(stage, width=256, height=1, bus="none")
    grays = np.arange(256, dtype=np.uint16)[None, :, None].repeat(3, axis=2)
    with rig_of(plan, "pysim") as rig:
        codes = through_rig(rig, [grays])[0] / 4
    before, after = (
        np.sqrt(np.mean((effective_grays(c, 0.9) - grays) ** 2)) for c in (grays, codes)
    )
    assert before / after >= cut


@needs_icarus
@pytest.mark.parametrize(("format", "shown"), [(1, 108), (2, 103)])
def test_no_undefined_bits_while_sensing(format, shown):
    stage = stage_of(sense="blank", sense_white=[900, 1500, 400])
    plan = plan_of(stage, width=3, height=3, format=format)
    with rig_of(plan, "icarus") as rig:
        sense(rig, 0, 0, 3, 255, 1400)
        sense(rig, 1, 0, 1, 255, 1400)
        assert through_rig(rig, [flat(plan, 100)])[0, 0, 1].tolist() == [100, shown, 100]
        assert answer(rig) == (0, 255)
