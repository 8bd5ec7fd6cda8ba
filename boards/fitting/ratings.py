"""The top rates of a chip's I/O cells and pins, which nextpnr does not check."""

from collections.abc import Sequence

from .chip import Chip
from .wires import Wire


def rating_warnings(chip: Chip, wires: Sequence[Wire], rates: dict[str, float]) -> list[str]:
    """A warning if serial lanes among `wires` run faster than the chip is rated for."""
    lanes = [wire for wire in wires if wire.is_serial]
    if not lanes:
        return []
    key = chip.family.standard_key
    limits = chip.family.serial_ratings([str(wire.sites[0].attributes[key]) for wire in lanes])
    serial = rates["serial"]
    passed = [f"{hz / 1e6:g} MHz for its {part}" for part, hz in limits.items() if serial > hz + 1]
    if not passed:
        return []
    link = lanes[0].name.partition("_")[0].upper()
    highest = min(limits.values()) * rates[lanes[0].domain] / serial
    return [
        f"the {link} lanes run at {serial / 1e6:.5g} MHz, beyond the {chip.device}'s rating of "
        f"{' and '.join(passed)}, so the picture may fail; a link clock of up to "
        f"{highest // 1e5 / 10:g} MHz is within it"
    ]
