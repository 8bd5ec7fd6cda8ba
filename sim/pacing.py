"""How long a bench resets a design, how fast it sends frames, and how long it waits for one."""

from ..design.plan import Plan
from ..design.waits import wait_after_reset
from .taps import Tap

RESET_CLOCKS = 4
# Enough for memory start-up, table copies and any core's work between frames.
PAUSE_CLOCKS = 200_000


def first_frame_clock(plan: Plan, hz: float) -> int:
    """The clock of `hz`, from reset, at which a source that cannot wait may begin its blanking.

    Its first pixel must find the design ready.
    """
    mode = plan.input.params.mode
    if mode is None:
        return 0
    # No core takes longer to start than to work between frames. Asking the cores themselves would
    # load Amaranth, which a cached simulation does without.
    wait = wait_after_reset(plan, (stage.params.pause for stage in plan.stages))
    blanking = int(hz * mode.v.blank * mode.h.total / mode.clock)
    return max(wait - blanking, 0)


def frame_interval(plan: Plan, source: Tap, hz: float) -> float:
    """The clocks of `hz` that a source on those pins must leave from one frame to the next.

    A stream has no rate of its own, and a store that drops would lose the frames that come too
    early. In every other case it is 0.
    """
    may_drop = any(stage.params.may_drop for stage in plan.stages)
    return hz / plan.video.fps if source.ready and may_drop else 0


def clocks_until_hung(frame_clocks: int, gaps: float, stalls: float) -> int:
    """The longest that nothing may move, if the output can need `frame_clocks` for a frame."""
    return round((PAUSE_CLOCKS + 4 * frame_clocks) / max((1 - gaps) * (1 - stalls), 0.01))
