from collections import defaultdict

import pytest

from support import assert_matches, plan_of, random_frames, rig_of, set_both
from tconkit.design import CheckError
from tconkit.model.pipeline import PipelineModel
from tconkit.sim.engines import library
from tconkit.sim.engines.pysim import PysimEngine
from tconkit.sim.rig import Rig


def test_a_rig_that_fails_to_start_closes_its_engine(monkeypatch):
    def hang(*arguments):
        raise CheckError("it has stopped")

    closed = []
    monkeypatch.setattr(PysimEngine, "advance", hang)
    monkeypatch.setattr(PysimEngine, "close", lambda engine: closed.append(engine))
    with pytest.raises(CheckError, match="it has stopped"):
        Rig(plan_of(bus="none"), "pysim")
    assert len(closed) == 1


def test_a_run_that_becomes_long_goes_on_in_an_optimised_build(monkeypatch):
    build, builds, seconds = library.build_library, [], defaultdict(float)

    def noted(*arguments, optimise, **options):
        builds.append(optimise)
        return build(*arguments, optimise=optimise, **options)

    monkeypatch.setattr(library, "build_library", noted)
    monkeypatch.setattr(library, "_seconds_run", seconds)
    plan = plan_of({"kind": "gamma", "exponent": 2.2}, {"kind": "frc", "out_bits": 2}, bits=4)
    model = PipelineModel(plan)
    with rig_of(plan, gaps=0.3, stalls=0.3) as rig:
        set_both(rig, model, "gamma.bypass", 1)
        assert_matches(rig, model, random_frames(plan, 3))
        assert builds == [False]
        seconds.update(dict.fromkeys(seconds, 60))
        # The setting and the dither's phase are state that the new code must find.
        assert_matches(rig, model, random_frames(plan, 3, seed=1))
        assert builds == [False, True]
