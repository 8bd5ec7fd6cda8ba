"""The stage that `calibrate compensate` suggests is never worse than no correction."""

import tomllib
from pathlib import Path

import numpy as np
import pytest

from support import flat, plan_of, through


@pytest.mark.slow_but("0.05---gray 128 --signed")
@pytest.mark.parametrize(
    ("mura", "options"),
    [
        (0.05, "--gray 128 --signed"),
        (0.05, "--gray 255"),
        (0.01, "--gray 128 --signed"),
        (0.1, "--gray 200 --signed --anchors 42,127,212"),
        (0.0005, "--gray 128 --signed"),
    ],
)
def test_no_gray_gets_worse(mura, options, tconkit):
    efficiency = 1 + mura * np.random.default_rng(0).standard_normal((32, 64))
    np.save("field.npy", efficiency)
    status, printed, _ = tconkit(
        "calibrate", "compensate", "field.npy", *options.split(), "-o", "m.npy"
    )
    assert status == 0
    (stage,) = tomllib.loads(printed.partition("In a design file beside it:")[2])["stage"]
    plan = plan_of(stage | {"map": str(Path("m.npy").resolve())}, width=64, height=32)
    codes = through("model", plan, [flat(plan, gray) for gray in range(256)])[..., 0]
    grays = np.arange(256).reshape(-1, 1, 1)
    effective = (drive[1:] * efficiency ** (1 / 2.2) for drive in (grays, codes))
    before, after = (field.std(axis=(1, 2)) / field.mean(axis=(1, 2)) for field in effective)
    assert (after <= before).all()
    assert (codes[2] == 2).all()
    assert mura < 0.05 or after[200] < before[200] / 2


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        # White's value is drawn down to grays that have lost nothing.
        ("dark.npy --gray 255,64 --method exact --anchors 255", "less even; give --anchors"),
        # An effective gray of 0.8 is brought back to 0.96, which is 10 grays short at white.
        ("", "up to 10.2 grays off"),
    ],
)
def test_a_map_that_falls_short_is_warned_of(options, warning, tconkit):
    worn = np.ones((8, 8))
    np.save("dark.npy", worn)
    worn[:2] = 0.8**2.2
    np.save("white.npy", worn)
    status, _, errors = tconkit(*f"calibrate compensate white.npy {options} -o m.npy".split())
    assert status == 0
    assert warning in errors
