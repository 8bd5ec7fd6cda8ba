"""The files from which the plain tools make a board's bitstream. A build runs them, and can export
them with a script that does the same.
"""

import json
import shlex
from collections.abc import Sequence
from pathlib import Path

from ...design.authorship import EXPORT_MARK
from ...gen.copies import copies_of_users_files
from ...gen.synthesis.libraries import LIBRARIES
from ...gen.templating import render
from ..fitting.shell import TOP
from ..fitting.top import Fitting

SYNTHESIS, _SCRIPT = "synthesis.ys", "build.sh"
_SOURCE = f"{TOP}.v"
# What starts a comment in each kind of constraint file.
_COMMENTS = {".pcf": "#", ".lpf": "#", ".sdc": "#", ".cst": "//"}


class Project:
    """The top level of `fitting`, as Verilog with its constraints.

    synthesis: the script for Yosys.
    place_and_route, pack: the commands that follow it, each with its tool first.
    rtlil: the top level as Amaranth made it, before it became Verilog.
    """

    def __init__(self, fitting: Fitting) -> None:
        self._plan, self._device = fitting.plan, fitting.chip.device
        self._files = {_SOURCE: fitting.verilog(fitting.board.baud)}
        family, made = fitting.chip.family, fitting.files()
        self.rtlil = made[f"{TOP}.il"]
        # Some platforms add a command that only their own programmer needs.
        _, self.place_and_route, self.pack = json.loads(made[f"build_{TOP}.json"])["commands"][:3]
        self._mark = f"{EXPORT_MARK} for {self._plan.name}."
        for name, text in made.items():
            if comment := _COMMENTS.get(Path(name).suffix):
                self._files[name] = f"{comment} {self._mark}\n{text}\n"
        options = " ".join(
            [*LIBRARIES[family.name].options, *family.synthesis_options(fitting.chip.device)]
        )
        # Without -defer, Yosys also builds each module with its default parameters, and these may
        # name a file that is not there.
        names = self._plan.users_files.compiled_names
        users = (f'read_verilog -defer -sv "{name}"' for name in names)
        steps = [f"# {self._mark}", f"read_verilog {_SOURCE}", *users]
        steps += family.synthesis_steps(f"synth_{family.name} {options} -top {TOP}")
        self.synthesis = "\n".join([*steps, f"write_json {TOP}.json", ""])

    @property
    def exported_names(self) -> list[str]:
        """The names of our own files in an export."""
        return [*self._files, SYNTHESIS, _SCRIPT]

    def write(self, folder: Path, destination: Path | None = None) -> None:
        """Put the sources and constraints into `folder`, from where they go to `destination`."""
        taken = self.exported_names
        copies = copies_of_users_files(self._plan, TOP, destination or folder, taken)
        for name, data in ({n: text.encode() for n, text in self._files.items()} | copies).items():
            (folder / name).write_bytes(data)

    def export(
        self, folder: Path, destination: Path, synthesis: str, place_and_route: Sequence[str]
    ) -> None:
        """As `write`, with a script of the `synthesis` and the `place_and_route` that succeeded."""
        self.write(folder, destination)
        (folder / SYNTHESIS).write_text(synthesis, encoding="utf-8")
        commands = [["yosys", "-q", "-l", "yosys.log", "-s", SYNTHESIS], place_and_route, self.pack]
        script = render(
            Path(__file__).parents[1] / "templates" / "build.sh.j2",
            mark=self._mark,
            device=self._device,
            commands=[
                (tool.upper().replace("-", "_"), tool, shlex.join(arguments))
                for tool, *arguments in commands
            ],
        )
        (folder / _SCRIPT).write_text(script, encoding="utf-8", newline="\n")
        (folder / _SCRIPT).chmod(0o755)
