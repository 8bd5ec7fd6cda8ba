"""A waveform or a timing report of each preset can be read."""

import re

import pytest

from support.designs import preset_plan
from tconkit.design.presets import preset_summaries
from tconkit.gen.verilog import verilog_of

# Numbered by Amaranth or Yosys, or called as a helper does when it finds nothing better.
ANONYMOUS = re.compile(r".*\$.*|_\d+_|(held|value)(_\d+)?(_q\d+)?")


@pytest.mark.parametrize("preset", preset_summaries())
def test_under_one_register_in_ten_is_anonymous_and_no_submodule(preset):
    verilog = verilog_of(preset_plan(preset))
    flip_flops = re.findall(r"^ +(\S+) +<= ", verilog, re.M)
    variables = re.findall(r"^  reg (?:signed )?(?:\[\S+\] )?([^\s;]+)", verilog, re.M)
    for names in flip_flops, variables:
        anonymous = list(filter(ANONYMOUS.fullmatch, names))
        assert 10 * len(anonymous) < len(names), anonymous
    assert "\\U$" not in verilog
