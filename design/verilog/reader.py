"""Finding a module's ports in the user's Verilog, with the front end slang."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError, import_extra
from ..files.text import read_text

Parameter = bool | int | float | str
SOURCE_SUFFIXES = (".v", ".sv")
_PARAMETERS = Path("parameters")
# The keywords that SystemVerilog added, and that older Verilog often has as names.
_NEW_KEYWORDS = re.compile(
    r"\s*(before|bit|break|byte|const|context|continue|cross|dist|do|expect|final|inside|int|local"
    r"|logic|matches|new|priority|rand|ref|return|sequence|soft|static|string|type|var|within)\b"
)


@dataclass(frozen=True)
class Port:
    """`place` is the file and line that declare it."""

    direction: Literal["in", "out"]
    bits: int
    place: str


@dataclass(frozen=True)
class UsersFile:
    """One of the files of a module. It `is_compiled` unless it is only included, or holds data."""

    path: Path
    text: str
    is_compiled: bool


@dataclass(frozen=True)
class Interface:
    """What the `files` say of one module: where it is declared, and its ports in their order.

    modules: by name, the file of every module in the files.
    """

    place: str
    ports: dict[str, Port]
    files: tuple[UsersFile, ...]
    modules: dict[str, Path]


def read_interface(
    paths: Sequence[Path], module: str, parameters: Mapping[str, Parameter]
) -> Interface:
    """Elaborate `module` with those `parameters`. Raises InputError at the first error."""
    return _Reader(paths).interface(module, parameters)


def parameter_bits(value: int) -> int:
    """A whole number is signed, and has 32 bits as a plain number in Verilog does, or more."""
    return max(32, value.bit_length() + 1)


def _literal(value: Parameter) -> str:
    """`value` as Verilog writes it."""
    if isinstance(value, str):
        return '"' + value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
    if isinstance(value, float):
        return repr(value)
    return f"{'-' if value < 0 else ''}{parameter_bits(value)}'sd{abs(value)}"


class _Reader:
    """Slang gets each file under its bare name, as every other tool will."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._slang: Any = import_extra("pyslang", "verilog", 'a block of kind "verilog"')
        self._paths: dict[str, Path] = {}
        for path in paths:
            if self._paths.setdefault(path.name, path) != path:
                raise InputError(f"file: two files are called {path.name}; rename one")
        self._texts = {name: read_text(path) for name, path in self._paths.items()}
        self._sources = self._slang.SourceManager()
        self._sources.setDisableProximatePaths(True)
        # No file is on the disk under these names, so an include finds only what is listed.
        self._buffers = {
            name: self._sources.assignText(f"/listed files/{name}", text)
            for name, text in self._texts.items()
        }

    def interface(self, module: str, parameters: Mapping[str, Parameter]) -> Interface:
        slang = self._slang
        options = slang.ast.CompilationOptions()
        options.topModules = {module}
        options.paramOverrides = [f"{name}={_literal(value)}" for name, value in parameters.items()]
        options.defaultTimeScale = slang.TimeScale.fromString("1ns/1ps")
        # Other tools take these liberties, and much Verilog relies on them.
        flags = slang.ast.CompilationFlags
        options.flags = (
            flags.AllowUseBeforeDeclare | flags.RelaxEnumConversions | flags.AllowMergingAnsiPorts
        )
        bag = slang.Bag([options])
        compiled = [name for name in self._paths if name.lower().endswith(SOURCE_SUFFIXES)]
        included = {name for name, _ in self._includes(self._parsed(compiled, bag))}
        compiled = [name for name in compiled if name not in included]
        tree = self._parsed(compiled, bag)
        for name, place in self._includes(tree):
            self._require_listed(name, place)
        self._refuse_errors(tree.diagnostics)

        compilation = slang.ast.Compilation(bag)
        compilation.addSyntaxTree(tree)
        modules = {each.name: self._file(each.location) for each in compilation.getDefinitions()}
        if module not in modules:
            listed = ", ".join(str(self._paths[name]) for name in compiled)
            fix = f"use one of {', '.join(sorted(modules))}" if modules else "add its file"
            raise InputError(f'module: there is no module "{module}" in {listed}; {fix}')
        tops = compilation.getRoot().topInstances
        if tops:
            self._check_parameters(tops[0], parameters)
        self._refuse_errors(compilation.getAllDiagnostics())
        (top,) = tops
        self._check_data_files(top)
        files = (UsersFile(p, self._texts[n], n in compiled) for n, p in self._paths.items())
        ports = {port.name: self._port(port) for port in top.body.portList}
        return Interface(self._place(top.location), ports, tuple(files), modules)

    def _parsed(self, names: Sequence[str], bag: Any) -> Any:
        if not names:
            raise InputError("file: it names no Verilog; add a file that ends in .v or .sv")
        buffers = [self._buffers[name] for name in names]
        return self._slang.syntax.SyntaxTree.fromBuffers(buffers, self._sources, bag)

    def _includes(self, tree: Any) -> Iterator[tuple[str, str]]:
        for include in tree.getIncludeDirectives():
            yield include.path, self._place(include.syntax.sourceRange.start)

    def _file(self, location: Any) -> Path:
        """The user's file at `location`. Outside them all, it is in the key `parameters`."""
        name = Path(self._sources.getFileName(self._sources.getFullyExpandedLoc(location))).name
        return self._paths.get(name, _PARAMETERS)

    def _place(self, location: Any) -> str:
        line = self._sources.getLineNumber(self._sources.getFullyExpandedLoc(location))
        return (
            str(file) if (file := self._file(location)) is _PARAMETERS else f"{file}, line {line}"
        )

    def _refuse_errors(self, diagnostics: Any) -> None:
        engine = self._slang.DiagnosticEngine(self._sources)
        for found in diagnostics:
            # Slang only warns of a module that is defined twice. Tools differ in which they use.
            if found.isError() or found.code == self._slang.Diags.DuplicateDefinition:
                place = self._place(found.location)
                raise InputError(f"{place}: {engine.formatMessage(found)}; {self._advice(found)}")

    def _advice(self, error: Any) -> str:
        if error.code == self._slang.Diags.UnknownModule:
            return "add the file that defines it to the key file"
        file = self._file(error.location)
        rest = self._texts.get(file.name, "").encode()[error.location.offset :]
        if file.suffix == ".v" and (word := _NEW_KEYWORDS.match(rest.decode(errors="ignore"))):
            return f"it is read as SystemVerilog, where {word[1]} is a keyword; use another name"
        return "correct it"

    def _check_parameters(self, top: Any, parameters: Mapping[str, Parameter]) -> None:
        known = [symbol.name for symbol in top.body.parameters if not symbol.isLocalParam]
        for name in parameters:
            if name not in known:
                fix = f"use one of {', '.join(known)}" if known else "leave parameters out"
                place = self._place(top.location)
                raise InputError(f"{place}: {top.name} has no parameter {name}; {fix}")

    def _check_data_files(self, top: Any) -> None:
        """A simulator only warns of a file that `$readmemh` cannot open, and then shows zeros."""
        ast, reads = self._slang.ast, []

        def note(node: Any) -> None:
            if isinstance(node, ast.CallExpression) and node.subroutineName.startswith("$readmem"):
                name = node.arguments[0].eval(ast.EvalContext(top)).convertToStr().value
                reads.append((name, self._place(node.sourceRange.start)))

        top.visit(note)
        for name, place in reads:
            if name:
                self._require_listed(name, place)

    def _require_listed(self, name: str, place: str) -> None:
        bare = name.replace("\\", "/").rpartition("/")[2]
        if name != bare:
            raise InputError(
                f'{place}: all files are copied into one folder, so "{name}" will not be found; '
                f'write "{bare}" there, and give its path in the key file'
            )
        if name not in self._paths:
            raise InputError(f'{place}: it reads "{name}"; add that to the key file')

    def _port(self, port: Any) -> Port:
        ast, place = self._slang.ast, self._place(port.location)
        directions: dict[Any, Literal["in", "out"]] = {
            ast.ArgumentDirection.In: "in",
            ast.ArgumentDirection.Out: "out",
        }
        is_plain = isinstance(port, ast.PortSymbol) and port.type.isIntegral
        if not is_plain or port.direction not in directions:
            raise InputError(
                f"{place}: the port {port.name} is not a plain input or output; put a module "
                "around this one that has only those"
            )
        return Port(directions[port.direction], port.type.bitWidth, place)
