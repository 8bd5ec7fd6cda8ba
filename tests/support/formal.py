"""Proofs with SymbiYosys, of properties that are written in Amaranth."""

import os
import re
import subprocess
import sysconfig

from amaranth.back import rtlil
from amaranth.hdl import Assert, Assume, ClockDomain, Cover, Fragment, Module, Signal, Value

from tconkit.gen.synthesis.tools import tool_command

# Z3 takes minutes in place of seconds unless it is given plain bit vectors.
_ENGINE = "smtbmc --unroll z3 -- --logic QF_BV"


class Proof:
    """Properties of `dut`, from reset on. Inputs named by `free` take any value in every clock."""

    def __init__(self, dut):
        self.m, self._ports = Module(), []
        self.m.submodules.dut = self._fragment = Fragment.get(dut, None)

    def free(self, *targets):
        for target in targets:
            self.m.d.comb += target.eq(self.any(target.shape()))

    def any(self, shape=1):
        self._ports.append(Signal(shape, name=f"any{len(self._ports)}"))
        return self._ports[-1]

    def constant(self, shape):
        """A value that is free, but the same in every clock."""
        value = self.any(shape)
        self.assume(~self.past(1) | (value == self.past(value)))
        return value

    def past(self, value, clocks=1):
        """`value` as it was `clocks` ago; 0 before the start."""
        for _ in range(clocks):
            held = Signal(value.shape() if hasattr(value, "shape") else 1)
            self.m.d.sync += held.eq(value)
            value = held
        return value

    def count(self, bits, step):
        counter = Signal(bits)
        self.m.d.sync += counter.eq(counter + step)
        return counter

    def state(self, rises, falls):
        """High from the clock after `rises` to the clock of `falls`."""
        flag = Signal()
        self.m.d.sync += flag.eq(rises | (flag & ~falls))
        return flag

    def inner(self, name, *path):
        """A register inside the design. Induction needs invariants about hidden state."""
        statements = self.fragment(*path).statements["sync"]
        (found,) = (signal for signal in statements._lhs_signals() if signal.name == name)
        return found

    def fragment(self, *path):
        fragment = self._fragment
        for name in path:
            fragment = fragment.find_subfragment(name)
        return fragment

    def holds(self, claim, *, when=1):
        with self.m.If(when):
            self.m.d.comb += Assert(claim, src_loc_at=1)

    def assume(self, fact, *, when=1):
        with self.m.If(when):
            self.m.d.comb += Assume(fact)

    def reaches(self, state):
        self.m.d.comb += Cover(state, src_loc_at=1)

    def run(self, folder, mode, depth, cover_depth=None, cover_from=0):
        """SymbiYosys's log. Mode "prove" is for all time; "bmc" is for `depth` clocks.

        Covers are sought from clock `cover_from` on, which saves proving that none comes sooner.
        """
        self.m.domains.sync = domain = ClockDomain(reset_less=True)
        (folder / "top.il").write_text(
            rtlil.convert(self.m, ports=[domain.clk, *map(Value.cast, self._ports)])
        )
        (folder / "top.sby").write_text(
            f"[tasks]\nclaims\ncovers\n[options]\nclaims: mode {mode}\nclaims: depth {depth}\n"
            f"covers: mode cover\ncovers: depth {cover_depth or depth}\n"
            f"covers: skip {cover_from}\ncovers: vcd off\n[engines]\n{_ENGINE}\n"
            "[script]\nread_rtlil top.il\nprep -flatten -top top\nmemory_map\n[files]\ntop.il\n"
        )
        command = [tool_command("sby"), "--yosys", tool_command("yosys"), "--sequential"]
        command += ["--smtbmc", tool_command("yosys-smtbmc")]
        command += ["--witness", tool_command("yosys-witness"), "top.sby"]
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        return subprocess.run(
            command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        ).stdout

    def check(self, folder, mode, depth, cover_depth=None, cover_from=0):
        """The claims hold, and the covers show that the assumptions leave them something to say."""
        log = self.run(folder, mode, depth, cover_depth, cover_from)
        assert re.findall(r"DONE \((\w+)", log) == ["PASS", "PASS"], log
        assert "Reached cover statement" in log
