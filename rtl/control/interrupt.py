"""The `irq` pin."""

from amaranth.hdl import Cat, Module, Value

from ...design.control.keys import IRQ_CAUSES
from ..parts.delays import delayed, levels_of_four, merged
from .bank import RegisterBank


def interrupt(m: Module, bank: RegisterBank, frame_ended: Value) -> Value:
    """Note each cause in `control.irq_status`. Returns the level of the pin."""
    control, flags = bank.blocks.control, dict(bank.flags)
    status = flags.pop("control.irq_status")
    raised = [flag.any() for flag in flags.values()]
    has_flag = merged(m, raised, levels_of_four(len(raised)), reset=True)
    was_pending = delayed(m, bank.pending, reset=True)
    causes = {"frame": frame_ended, "commit": was_pending & ~bank.pending, "flag": has_flag}
    m.d.comb += control.irq_status.eq(Cat(causes[name] for name in IRQ_CAUSES))
    return delayed(m, (status & control.irq_mask).any(), reset=True, name="irq")
