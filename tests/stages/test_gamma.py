import numpy as np
import pytest

from support import flat, plan_of, rig_of, through, through_rig
from tconkit.design.errors import InputError

both = pytest.mark.parametrize("engine", ["model", "verilator"])


def ramp(*codes):
    return np.array([[[code] * 3 for code in codes]], np.uint16)


@both
def test_exponent(engine):
    plan = plan_of({"kind": "gamma", "exponent": 2.2, "out_bits": 10}, width=4, height=1)
    # 1023 · (64 / 255) ** 2.2 = 48.9 and 1023 · (128 / 255) ** 2.2 = 224.6.
    assert (through(engine, plan, [ramp(0, 64, 128, 255)]) == ramp(0, 49, 225, 1023)).all()


@both
def test_each_channel_has_its_own_table(engine, tmp_path):
    (tmp_path / "t.csv").write_text("r,g,b\n0,3,1\n1,2,1\n2,1,0\n3,0,2\n")
    plan = plan_of({"kind": "gamma", "table": str(tmp_path / "t.csv")}, width=4, height=1, bits=2)
    shown = through(engine, plan, [ramp(0, 1, 2, 3)])
    assert shown[0, 0].tolist() == [[0, 3, 1], [1, 2, 1], [2, 1, 0], [3, 0, 2]]


@both
@pytest.mark.parametrize(("out_bits", "wanted"), [(10, (0, 514, 1023)), (6, (0, 32, 63))])
def test_bypass_keeps_black_and_white(engine, out_bits, wanted):
    stage = {"kind": "gamma", "exponent": 3.0, "out_bits": out_bits, "bypass": True}
    plan = plan_of(stage, width=3, height=1, bus="none")
    assert (through(engine, plan, [ramp(0, 128, 255)]) == ramp(*wanted)).all()


@pytest.mark.parametrize("lanes", [4, 16])
def test_table_is_writable_in_every_lane_and_restored_by_reset(lanes):
    plan = plan_of({"kind": "gamma"}, width=32, bits=4, pixels_per_clock=lanes)
    with rig_of(plan) as rig:
        rig.write("gamma.table", 3, word=16 + 9)
        assert rig.read("gamma.table", 16 + 9) == 3
        assert (through_rig(rig, [flat(plan, 9)]) == [9, 3, 9]).all()
        rig.reset()
        assert (through_rig(rig, [flat(plan, 9)]) == 9).all()
        assert rig.read("gamma.table", 16 + 9) == 9


def test_the_last_entry_reaches_the_last_lane_before_a_frame_that_is_waiting():
    plan = plan_of({"kind": "gamma"}, width=32, bits=4, pixels_per_clock=16)
    with rig_of(plan) as rig:
        rig.write("gamma.table", 3, word=15)
        assert (through_rig(rig, [flat(plan, 15)]) == [3, 15, 15]).all()


def test_bad_keys_are_refused(tmp_path):
    (tmp_path / "t.csv").write_text("0\n1\n2\n")
    table = {"kind": "gamma", "table": str(tmp_path / "t.csv")}
    with pytest.raises(InputError, match=r"table: .*t\.csv.*3 rows, and needs 256"):
        plan_of(table)
    with pytest.raises(InputError, match="both table and exponent"):
        plan_of({**table, "exponent": 2})
    with pytest.raises(InputError, match=r"\[\[stage\]\] 2 \(gamma\): its input has 14 bits"):
        plan_of({"kind": "gamma", "out_bits": 14}, {"kind": "gamma"})


@pytest.mark.parametrize(
    ("curve", "codes", "light"),
    [
        # L* = 8 ends the straight part at 0.8856 %; L* = 40 and 60 are 11.25 % and 28.12 %.
        ("cie", (0, 20, 102, 153, 255), (0, 0.008683, 0.11251, 0.28123, 1)),
        ("srgb", (0, 10, 128, 188, 255), (0, 0.003035, 0.21586, 0.50289, 1)),
    ],
)
def test_standard_curves(curve, codes, light):
    plan = plan_of({"kind": "gamma", "curve": curve, "out_bits": 16}, width=5, height=1)
    shown = through("model", plan, [ramp(*codes)])[0, 0, :, 0]
    np.testing.assert_allclose(shown / 65535, light, atol=2e-5)
    with pytest.raises(InputError, match="both exponent and curve"):
        plan_of({"kind": "gamma", "curve": curve, "exponent": 2})
