"""The files of all the user's modules in a design, as the tools need them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..params import Params, Placed
from .module import ModuleParams
from .reader import UsersFile


@dataclass(frozen=True)
class UsersFiles:
    """Each file once, in the order in which the design lists them."""

    files: tuple[UsersFile, ...]

    @classmethod
    def of(cls, blocks: Iterable[Placed[Params]]) -> "UsersFiles":
        """Raises InputError if the blocks' files cannot stand together in one folder."""
        found: dict[str, UsersFile] = {}
        modules = [b.params.module for b in blocks if isinstance(b.params, ModuleParams)]
        for file in (file for module in modules for file in module.files):
            if (first := found.setdefault(file.path.name, file)).text != file.text:
                raise InputError(
                    f"{first.path} and {file.path} differ, and have one name; rename one of them"
                )
        defined: dict[str, Path] = {}
        for name, path in (entry for module in modules for entry in module.modules.items()):
            if (other := defined.setdefault(name, path)).name != path.name:
                raise InputError(
                    f"{other} and {path} both have a module called {name}; rename one, or move it "
                    "to a file that both blocks list"
                )
        return cls(tuple(found.values()))

    @property
    def compiled_names(self) -> list[str]:
        """The own names of the files to compile."""
        return [file.path.name for file in self.files if file.is_compiled]

    @property
    def sources(self) -> dict[str, str]:
        """The files to compile, after ours, so that their directives do not reach ours.

        Their names end in .sv, so that every tool reads them as SystemVerilog, as `check` did.
        """
        return {f"{file.path.name}.sv": file.text for file in self.files if file.is_compiled}

    @property
    def others(self) -> dict[str, str]:
        """The files that must lie in the folder in which a tool runs."""
        return {file.path.name: file.text for file in self.files if not file.is_compiled}

    def write(self, folder: Path) -> list[str]:
        """Put them all into a tool's `folder`. Returns the names of the sources."""
        for name, text in (self.sources | self.others).items():
            (folder / name).write_text(text, encoding="utf-8")
        return list(self.sources)
