"""Verilog modules as users write them, and designs that hold them."""

from support import plan_of

PORTS = """\
  input aclk, input aresetn,
  input [BITS-1:0] s_axis_video_tdata, input s_axis_video_tvalid, output s_axis_video_tready,
  input s_axis_video_tuser, input s_axis_video_tlast,
  output [BITS-1:0] m_axis_video_tdata, output m_axis_video_tvalid, input m_axis_video_tready,
  output m_axis_video_tuser, output m_axis_video_tlast"""
WIRES = {
    "m_axis_video_tdata": "s_axis_video_tdata",
    "m_axis_video_tvalid": "s_axis_video_tvalid",
    "m_axis_video_tuser": "s_axis_video_tuser",
    "m_axis_video_tlast": "s_axis_video_tlast",
    "s_axis_video_tready": "m_axis_video_tready",
}


def module_text(body="", ports="", name="mine", **assigned):
    """A module whose outputs are its inputs, but for those `assigned`, named as in m_tdata."""
    wires = WIRES | {key.replace("_", "_axis_video_", 1): value for key, value in assigned.items()}
    assigns = "".join(f"  assign {port} = {value};\n" for port, value in wires.items())
    return (
        f"module {name} #(parameter BITS = 24) (\n{PORTS}{ports}\n);\n{body}\n{assigns}endmodule\n"
    )


def stage_of(folder, text, name="mine", others=None, **keys):
    """The keys of a stage with the module `text`, and with `others` beside it by file name."""
    files = {f"{name}.v": text, **(others or {})}
    for file, content in files.items():
        (folder / file).write_text(content)
    return {"kind": "verilog", "file": [str(folder / f) for f in files], "module": name, **keys}


def plan_with(*stages, **keys):
    return plan_of(*stages, format=2, **keys)
