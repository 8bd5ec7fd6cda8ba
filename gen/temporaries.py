"""Names for the variables that Yosys makes up as it writes Verilog."""

import itertools
import re

_MODULE = r"^module .*?^endmodule$"
_PORT = r"\\port\$\S+ "
_MADE_UP = r"\\\$\S+ |\b_\d+_\b"
# Patterns that find a made-up variable, each with the name to give it. `owner` is the design's own
# signal that the variable belongs to.
_ROLES = {
    r"^    (?P<owner>\w+) <= (?P<variable>\\\$\d+ );$": "{owner}_next",
    r"^ +(?P<variable>_\d+_) <= (?P<owner>\w+)\[": "{owner}_read",
    # Every `always @*` block of a module reads this one: see `time_zero.py`.
    r"^  reg (?P<variable>\\\$auto\$\S+ ) = 0;$": "time_zero",
}


def name_temporaries(verilog: str) -> str:
    """`verilog` with each register's input called NAME_next, and a memory's output NAME_read."""
    return re.sub(_MODULE, _named, verilog, flags=re.MULTILINE | re.DOTALL)


def _named(module: re.Match[str]) -> str:
    text = module[0]
    taken = set(re.findall(r"\w+", text))
    names: dict[str, str] = {}
    for pattern, role in _ROLES.items():
        for use in re.finditer(pattern, text, flags=re.MULTILINE):
            name = role.format_map(use.groupdict())
            if name not in taken:
                taken.add(names.setdefault(use["variable"], name))
    return re.sub(_MADE_UP, lambda variable: names.get(variable[0], variable[0]), text)


def name_ports(verilog: str) -> str:
    """`verilog` with a plain name for each port that carries a value with no name of its own.

    It is called after the first named signal on a line that has the port. Such a port has the same
    made-up name in every module that it passes through.
    """
    taken = set(re.findall(r"\w+", verilog))
    names: dict[str, str] = {}
    lines = re.findall(r"^ +(?:assign |\.).*\\port\$.*", verilog, flags=re.MULTILINE)
    for line in [*lines, *re.findall(_PORT, verilog)]:
        plain = re.sub(r"\\(?:port)?\$\S+ |\$signed|\d+'\w+|^ +assign ", "", line)
        beside = re.search(r"[A-Za-z]\w*", plain)
        for port in re.findall(_PORT, line):
            if port not in names and (beside or line == port):
                stem = f"{beside[0] if beside else 'unnamed'}_net"
                free = (f"{stem}{n or ''}" for n in itertools.count())
                names[port] = next(name for name in free if name not in taken)
                taken.add(names[port])
    return re.sub(_PORT, lambda port: names[port[0]], verilog)


def without_index_names(verilog: str) -> str:
    """`verilog` with each wire such as `\\data[2] `, an element of an array, called `\\data.2 `.

    Yosys 0.71 can take the first for bit 2 of `data`, and then joins two different nets.
    """

    def renamed(name: re.Match[str]) -> str:
        return re.sub(r"\[(\d+)\]", r".\1", name[0])

    return re.sub(r"\\[^\s\"]*\[\d+\]\S* ", renamed, verilog)
