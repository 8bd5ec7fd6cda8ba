"""The report's section on `backlight`."""

import math
from dataclasses import replace

import numpy as np

from ....design.calibrate.result import BLUE, GRAY, Chart, Heatmap, Series
from ....design.stages.backlight import BacklightParams
from ...optics.showing import viewer_of
from ..content import SCREEN_GAMMA, Picture, counted, on_screen, percent
from .base import Section


class BacklightSection(Section[BacklightParams]):
    lead = (
        "Dims the backlight as far as the picture allows. Where codes are raised to match, "
        "off and on should look alike: the gain is in power."
    )

    def pictures(self) -> list[Picture]:
        visit, video = self.visit, self.still.grids[self.block.name].video
        viewer = viewer_of(self.still.plan, replace(self.views()[0], is_backlit=True))
        shape = visit.after.shape
        behind = np.broadcast_to(viewer.backlight(visit.model.duties, shape), shape)
        codes = (visit.after / np.float32(self.params.output.top)) ** SCREEN_GAMMA
        aspect = video.width / video.height
        return [
            *super().pictures(),
            Picture("On: the backlight alone", "model", on_screen(behind), aspect),
            Picture("On: the codes in front of it", "model", on_screen(codes), aspect),
        ]

    def charts(self) -> list[Chart | Heatmap]:
        duties, slew = self.visit.model.duties, self.params.slew / self.params.full
        frames = np.arange(self._frames_to_settle() + 5)
        power = np.maximum(duties.ravel(), 1 - slew * frames[:, None]).mean(axis=1)
        lines = [
            Series("off", frames, np.full(len(frames), 100), GRAY, "dashed"),
            Series("on", frames, 100 * power, BLUE),
        ]
        charts: list[Chart | Heatmap] = [
            Chart("Settling on this picture", "frames from reset", "% of full power", lines)
        ]
        if self.params.zones > 1:
            charts.append(Heatmap("Each zone's duty, settled", "%", 100 * duties))
        return charts

    def figures(self) -> dict[str, str]:
        params, visit = self.params, self.visit
        step = percent(params.slew / params.full)
        if params.rise is not None:
            step = f"{percent(params.rise / params.full)} up, {step} down"
        return {
            "backlight power saved": percent(1 - visit.model.duties.mean()),
            "pixels that need more light": percent(visit.model.clipped, 2),
            "settled after": counted(self._frames_to_settle(), "frame"),
            "largest step allowed": step,
        }

    def notes(self) -> list[str]:
        notes = ["Power is taken as proportional to duty."]
        if self.params.zones > 1:
            notes.append(
                "The zones' light spreads as light_spread says, or else as a Gaussian of 0.8 "
                "pitches. It is worked out from the duties, apart from the core's own estimate."
            )
        if not self.views()[0].is_backlit:
            notes.append(f"The {self.panel.label} has no backlight, so only the codes change.")
        return notes

    def _frames_to_settle(self) -> int:
        fall = round((1 - self.visit.model.duties.min()) * self.params.full)
        return math.ceil(fall / self.params.slew)
