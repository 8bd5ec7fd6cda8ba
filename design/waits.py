"""How long a design keeps its video waiting after reset, and after a write to a register."""

from collections.abc import Iterable

from .control.registers import Table
from .plan import Plan

# Fixed overheads in clocks: of restoring the tables after reset, of copying them in an update, and
# of starting a section.
_RESTORE_CLOCKS, _UPDATE_CLOCKS, _START_CLOCKS = 22, 16, 24
# After each update, the cores of a resizable design work out their shares of a frame's pixels.
_RESIZE_CLOCKS = 80


def wait_after_reset(plan: Plan, cores: Iterable[int]) -> int:
    """The most clocks until the stages take video, if their `cores` take so many to start."""
    starting = max(max(cores, default=0) + _START_CLOCKS, _copying(plan, _RESTORE_CLOCKS))
    late_reset = int(plan.video.fills_a_chip)
    return late_reset + starting + (2 * _RESIZE_CLOCKS if plan.video.resizable else 0)


def wait_after_write(plan: Plan) -> int:
    """The most clocks by which a changed table or setting lengthens a pause between frames."""
    return _copying(plan, _UPDATE_CLOCKS) + (_RESIZE_CLOCKS if plan.video.resizable else 0)


def _copying(plan: Plan, overhead: int) -> int:
    """The register bank copies all tables at once, so the longest decides."""
    if plan.bus == "none":
        return 0
    items = (entry.item for entry in plan.registers)
    return overhead + max((item.stride for item in items if isinstance(item, Table)), default=1)
