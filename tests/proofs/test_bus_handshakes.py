"""Each bus makes one access for each transfer, and answers it once, by its protocol's rules."""

from types import SimpleNamespace

import pytest
from amaranth.hdl import Cat, Mux, Signal

from support import plan_of
from support.formal import Proof
from tconkit.rtl.control.bank import RegisterBank
from tconkit.rtl.control.buses import AxiLite, Wishbone


def payload(bus):
    return Cat(bus.write, bus.address, bus.write_data, bus.byte_enables)


def adapter_proof(dut):
    """Any initiator at the pins, and a bank that answers when it likes."""
    proof, bus = Proof(dut), dut.bus
    members = dut.pins.signature.members
    proof.free(*(getattr(dut.pins, n) for n, member in members.items() if member.flow.name == "In"))
    proof.free(bus.done, bus.error, bus.read_data)
    awaited = proof.state(bus.request, bus.done)
    proof.assume(awaited, when=bus.done)
    proof.holds(~bus.request & (payload(bus) == proof.past(payload(bus))), when=awaited)
    names = {n.removeprefix("s_axi_ctrl_").removeprefix("wb_"): n for n in members}
    pins = SimpleNamespace(**{short: getattr(dut.pins, name) for short, name in names.items()})
    return proof, bus, pins, awaited


@pytest.mark.slow
def test_axi_lite(tmp_path):
    proof, bus, axi, awaited = adapter_proof(AxiLite(6))

    def steady(valid, ready, *data):
        return ~proof.past(valid & ~ready) | (valid & (Cat(data) == proof.past(Cat(data))))

    proof.assume(steady(axi.awvalid, axi.awready, axi.awaddr))
    proof.assume(steady(axi.wvalid, axi.wready, axi.wdata, axi.wstrb))
    proof.assume(steady(axi.arvalid, axi.arready, axi.araddr))
    proof.holds(steady(axi.bvalid, axi.bready, axi.bresp))
    proof.holds(steady(axi.rvalid, axi.rready, axi.rresp, axi.rdata))

    written = Cat(1, axi.awaddr[2:], axi.wdata, axi.wstrb)
    proof.holds(axi.awvalid & axi.wvalid & axi.wready & (payload(bus) == written), when=axi.awready)
    proof.holds(axi.arvalid & ~bus.write & (bus.address == axi.araddr[2:]), when=axi.arready)
    proof.holds((axi.awready | axi.arready) == proof.past(bus.request))
    writing = proof.state(axi.awready, axi.bvalid & axi.bready)
    reading = proof.state(axi.arready, axi.rvalid & axi.rready)
    proof.holds(writing == (axi.bvalid | (awaited & bus.write & ~axi.awready)))
    proof.holds(reading == (axi.rvalid | (awaited & ~bus.write & ~axi.arready)))
    answer = proof.past(Cat(bus.read_data, 0, bus.error))
    proof.holds(Cat(axi.rdata, axi.rresp) == answer, when=proof.past(bus.done))
    proof.holds(proof.inner("idle") + bus.request + awaited + axi.bvalid + axi.rvalid == 1)
    # An offer that finds the adapter idle is taken up within two clocks.
    is_passed_over = proof.inner("idle") & (axi.arvalid | (axi.awvalid & axi.wvalid))
    proof.holds(~(is_passed_over & proof.past(is_passed_over) & proof.past(is_passed_over, 2)))
    proof.reaches(axi.rvalid & proof.state(axi.bvalid & axi.bready, 0))
    proof.check(tmp_path, "prove", 6, 14)


def test_wishbone(tmp_path):
    proof, bus, wb, awaited = adapter_proof(Wishbone(6))
    asked, answered = wb.cyc & wb.stb, wb.ack | wb.err
    sent = proof.past(Cat(wb.we, wb.adr, wb.dat_w, wb.sel))
    proof.holds(proof.past(asked & ~answered) & (payload(bus) == sent), when=bus.request)
    proof.holds(asked & proof.past(bus.done) & (wb.err == proof.past(bus.error)), when=answered)
    proof.holds(wb.dat_r == proof.past(bus.read_data), when=wb.ack)
    proof.holds(~(wb.ack & wb.err))
    # An access is answered if, and only if, the initiator has not given it up.
    idle = proof.inner("idle")
    is_kept = proof.state(idle & asked, ~asked)
    proof.holds(answered == (proof.past(bus.done) & is_kept & asked))
    proof.holds(is_kept == proof.inner("awaited"))
    proof.holds(idle + bus.request + awaited + proof.past(bus.done) == 1)
    proof.reaches(wb.ack & proof.state(wb.err, 0))
    proof.check(tmp_path, "prove", 4, 12)


@pytest.mark.slow
def test_the_bank_answers_every_address_once(tmp_path):
    plan = plan_of({"kind": "frc"})
    dut = RegisterBank(plan.registers, [["frc"]])
    proof, bus = Proof(dut), dut.bus
    proof.free(bus.request, bus.write, bus.address, bus.write_data, bus.byte_enables)
    awaited = proof.state(bus.request, bus.done)
    proof.assume(~bus.request & (payload(bus) == proof.past(payload(bus))), when=awaited)
    (update,) = dut.updates
    proof.m.d.comb += update.request.eq(proof.state(update.wanted & ~update.done, update.done))
    proof.holds(awaited, when=bus.done)
    # The longest wait is behind the restoring after reset, and one update.
    waited = Signal(6)
    proof.m.d.sync += waited.eq(Mux(awaited, waited + 1, 0))
    proof.holds(waited < 30)
    is_mapped = Cat(bus.address == entry.address // 4 for entry in plan.registers).any()
    proof.holds(bus.error == ~is_mapped, when=bus.done & ~bus.write)
    proof.reaches(bus.done & bus.error & proof.state(bus.done & ~bus.error, 0))
    proof.check(tmp_path, "bmc", 44)
