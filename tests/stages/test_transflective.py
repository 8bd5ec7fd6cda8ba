import numpy as np
import pytest

from support import flat, plan_of, rig_of, through, through_rig
from support.clocked import pulse, simulate
from tconkit.design import Format, Transflective
from tconkit.design.errors import InputError
from tconkit.rtl import core_of

both = pytest.mark.parametrize("engine", ["model", "verilator"])
RAMP = np.arange(64, dtype=np.uint16)[None, :, None].repeat(3, axis=2)


def ramp_plan(**keys):
    stage = {"kind": "transflective", "mode": "reflective", **keys}
    return plan_of(stage, width=64, height=1, bits=6, bus="none")


def mean_of_ramp(engine, **keys):
    return through(engine, ramp_plan(**keys), [RAMP] * 4).mean(axis=0)[0, :, 1].tolist()


@both
def test_formula(engine):
    means = mean_of_ramp(engine, scale=0.75, frames=4, offsets=[0, 0, 0, -1, 0, -1, 0, 0, -1])
    assert means[:9] == [0, 0.75, 1.5, 2, 3, 3.5, 4.5, 5.25, 5.75]
    assert means[63] == 47.25


@both
def test_table_is_rounded_to_the_nearest_quarter(engine, tmp_path):
    values = [0, 0.7, 1.43, 2.12, 2.76, 3.52, 4.33, 5.05, 5.72, *range(9, 64)]
    path = tmp_path / "remap.csv"
    path.write_text("gray,value\n" + "".join(f"{g},{v}\n" for g, v in enumerate(values)))
    means = mean_of_ramp(engine, table=str(path))
    assert means[:9] == [0, 0.75, 1.5, 2, 2.75, 3.5, 4.25, 5, 5.75]


@both
def test_plain_pattern_follows_the_frame_counter(engine):
    shown = through(engine, ramp_plan(pattern="plain"), [RAMP] * 4)[:, 0, :, 0]
    assert shown[:, 3].tolist() == [2, 2, 2, 3]
    assert shown[:, 2].tolist() == [1, 1, 2, 2]
    assert shown[:, 1].tolist() == [0, 1, 1, 1]


@both
def test_max_code_caps_with_a_warning(engine):
    assert ramp_plan(max_code=47).warnings == [
        "transflective: max_code = 47 caps 1 of the grays, from gray 63 on"
    ]
    assert through(engine, ramp_plan(max_code=47), [RAMP] * 4).max() == 47
    assert mean_of_ramp(engine, max_code=47)[62:] == [46.5, 47]


@both
def test_transmissive_passes_codes_through(engine):
    assert (through(engine, ramp_plan(mode="transmissive", max_code=9), [RAMP] * 2) == RAMP).all()


def test_a_fixed_mode_with_no_bus_has_no_input_pin():
    assert "backlight_on" not in [pin.name for pin in ramp_plan().ports()]
    assert "backlight_on" in [pin.name for pin in ramp_plan(mode="sense").ports()]


@pytest.fixture
def sensing():
    stage = {
        "kind": "transflective",
        "debounce_cycles": 40,
        "vcom_transmissive": 500,
        "vcom_reflective": 420,
        "references_transmissive": [1, 2],
        "references_reflective": [3, 4],
    }
    plan = plan_of(stage, width=40, height=10, bits=6)
    with rig_of(plan, pins={"backlight_on": 1}) as rig:
        yield plan, rig


def analog_pins(rig):
    return rig.peek("reflective"), rig.peek("vcom_code"), rig.peek("gamma_references")


def test_mode_follows_the_backlight_between_frames(sensing):
    plan, rig = sensing
    rig.send(flat(plan, 40))
    rig.run_until(waiting=399)
    rig.poke("backlight_on", 0)
    rig.run_until(shown=1)
    assert (rig.shown.popleft().frame == 40).all()

    rig.send(flat(plan, 40))
    rig.run(100)
    rig.poke("backlight_on", 1)
    rig.run(200)
    assert analog_pins(rig) == (1, 420, 4 << 10 | 3)
    assert rig.read("transflective.reflective") == 1
    rig.run_until(shown=1)
    assert (rig.shown.popleft().frame == 30).all()
    assert analog_pins(rig) == (0, 500, 2 << 10 | 1)


def test_a_lone_core_keeps_its_mode_through_a_pause_in_a_frame():
    """In a design, the mode travels as a tag instead."""
    core = core_of(Transflective(debounce_cycles=4).resolve(Format(2, 1, bits=6)))

    async def gray_after(context, lamp, is_last):
        context.set(core.pins.backlight_on, lamp)
        await context.tick().repeat(20)
        context.set(core.i.p, {"pixels": [[40] * 3], "marks": {"eol": is_last, "eof": is_last}})
        await pulse(context, core.i.valid)
        return (await context.tick().sample(core.o.p.pixels[0][0]).until(core.o.valid))[0]

    async def bench(context):
        assert [await gray_after(context, *step) for step in ((1, 0), (0, 1), (0, 0))] == [
            40,
            40,
            30,
        ]

    simulate(core, bench)


def test_a_bouncing_switch_is_ignored(sensing):
    _, rig = sensing
    rig.run(20)
    for level, clocks in [(1, 200)] + [(0, 38), (1, 1)] * 10:
        rig.poke("backlight_on", level)
        for _ in range(clocks):
            rig.run(1)
            assert rig.peek("reflective") == 0
    rig.poke("backlight_on", 0)
    rig.run(50)
    assert rig.peek("reflective") == 1


def test_registers_override_the_pin(sensing):
    plan, rig = sensing
    rig.write("transflective.mode", 1)
    rig.write("transflective.max_code", 20)
    rig.write("transflective.vcom_reflective", 7)
    assert (through_rig(rig, [flat(plan, 40)]) == 20).all()
    assert rig.peek("vcom_code") == 7
    rig.write("transflective.bypass", 1)
    assert (through_rig(rig, [flat(plan, 40)]) == 40).all()
    assert rig.peek("reflective") == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"offsets": [0, -4]}, r"offsets: -4 takes gray 1 to -0\.25"),
        ({"offsets": [0] * 65}, "there are 65, for 64 grays"),
        ({"scale": 1, "offsets": [0] * 63 + [1]}, r"takes gray 63 to 63\.25"),
        ({"max_code": 64}, "max_code: 64 is over the top code"),
        ({"frames": 17}, "frames: 17 must be 1, 2, .* or 16"),
        ({"vcom_reflective": 1024}, "vcom_reflective: 1024 does not fit 10 bits"),
        ({"references_reflective": [1]}, "give both as many"),
        ({"scale": 0.5, "table": "t.csv"}, "both a table and a formula"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        ramp_plan(**keys)
