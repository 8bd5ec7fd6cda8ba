"""What a design's model sends to its panel: the frames, and the lamps' duties for each."""

from collections.abc import Iterable, Iterator, Mapping

from numpy.typing import ArrayLike

from ...design.format import Codes
from ...design.plan import Plan
from ...model.pipeline import PipelineModel
from .panels import View, panel_of
from .steps import orientations, step_of
from .viewer import Viewer


def viewer_of(plan: Plan, view: View) -> Viewer:
    """Someone who looks at the panel of `plan` in one of its views."""
    return Viewer(view, step_of(plan.output.params).output, panel_of(plan.panel).spread)


def duties_of(plan: Plan, model: PipelineModel) -> ArrayLike:
    """The duties for the frames that `model` has just returned, lying as the glass does."""
    lies = orientations(plan.stages)
    for stage in plan.stages:
        duties = step_of(stage.params).duties(model.blocks[stage.name])
        if duties is not None:
            return lies[stage.name].inverse.then(lies["output"]).apply(duties)
    return 1


def shown(
    plan: Plan, frames: Iterable[Codes], bypassed: Iterable[str], pins: Mapping[str, int]
) -> Iterator[tuple[Codes, ArrayLike]]:
    """Each frame that the panel gets of `frames`, from reset on, with its duties.

    `bypassed` names the stages that are switched off. `pins` has the levels of input pins.
    """
    model = PipelineModel(plan)
    for name in bypassed:
        if "bypass" in model.blocks[name].settings:
            model.blocks[name].settings["bypass"] = 1
    for name, level in pins.items():
        model.set_pin(name, level)
    for frame in frames:
        for output in model.push(frame):
            yield output, duties_of(plan, model)
