"""Write output relations as Soufflé does."""

import os
import re
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import BinaryIO, TypeAlias

from whydl.base.budget import Budget
from whydl.base.graphs import reachable
from whydl.base.interning import Column, Interner
from whydl.base.values import Value, quote
from whydl.facts.formats import FORMATS, function, io_of
from whydl.facts.parameters import check_parameters, delimiter, flag, output_name, with_implied
from whydl.facts.sources import FactSource
from whydl.facts.spelling import field_text, symbol_in_record, with_formula_guard
from whydl.facts.writing.formatting import Style, format_rows
from whydl.problems import Problem, WhydlError, errors
from whydl.problems.facts import (
    FORMULA_IN_OUTPUT,
    LOSSY_OUTPUT,
    OUTPUT_ESCAPES,
    UNSUPPORTED_IO,
    UNWRITABLE_OUTPUT,
)
from whydl.problems.language import SOUFFLE_DIFFERS
from whydl.program.ir.core import Directive, Program, Relation

Table: TypeAlias = tuple[int, Sequence[Column]]

_NUMERIC = {"number", "unsigned", "float"}
_RULE = b"===============\n"
_ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU")

# The temporary files that are being written.
_unfinished: set[str] = set()


def check_outputs(program: Program, folder: str) -> list[Problem]:
    """What would stop `write_outputs`, such as a file name that leaves the folder."""
    problems = []
    root = os.path.realpath(folder)
    for relation in program.relations.values():
        for parameters, span in relation.outputs:
            faults = check_parameters(".output", parameters, len(relation.types), span)
            problems += faults
            if parameters.get("IO") in ("json", "jsonfile") and not _fits_json(relation, program):
                message = "JSON output supports records, but no data types"
                problems.append(UNSUPPORTED_IO.at(span, message))
            name = None if errors(faults) else _file_of(relation, parameters, folder)
            # Following links too: one in the folder may lead out of it.
            if name is not None and not _is_inside(os.path.realpath(name), root):
                message = (
                    f"the file of {relation.name}, {name}, is not inside the output folder "
                    f"{folder}; name a file in that folder, or choose another with -D"
                )
                problems.append(OUTPUT_ESCAPES.at(span, message))
    return problems


def write_outputs(
    program: Program,
    tables: Mapping[str, Table],
    interner: Interner,
    folder: str,
    stdout: BinaryIO,
    budget: Budget,
) -> list[Problem]:
    """Carry out each `.output` of the relations in `tables`. The folder "-" is standard output.

    A relation with no `.output` is written with the default parameters. The result is a warning
    for each way in which a file will not give back its rows.
    """
    if refused := errors(check_outputs(program, folder)):
        raise WhydlError(*refused)
    warnings = []
    for name, table in tables.items():
        relation = program.relations[name]
        budget.check(f"writing {name}")
        for parameters, span in relation.outputs or [Directive({}, relation.span)]:
            parameters = with_implied(parameters)
            if folder != "-" and (difference := _unlike_souffle(relation, parameters, table)):
                warnings.append(SOUFFLE_DIFFERS.at(span, difference))
            if folder == "-":
                parameters = {**parameters, "IO": "stdout", "headers": "true"}
            path = _file_of(relation, parameters, folder)
            if path is None:
                _print(output_text(program, relation, parameters, table, interner), stdout, budget)
                continue
            try:
                target = FactSource(path, parameters, span)
                with _tidy_on_termination():
                    warnings += _write(target, program, relation, table, interner, budget)
            except OSError as error:
                message = f"cannot write {path}: {error.strerror or error}"
                raise WhydlError(UNWRITABLE_OUTPUT.at(span, message)) from None
    return warnings


def _unlike_souffle(relation: Relation, parameters: Mapping[str, str], table: Table) -> str | None:
    """Where Soufflé's output has a fault that whydl's has not, what that is."""
    kind, (size, columns) = parameters.get("IO", "file"), table
    has_commas = flag(parameters, "rfc4180") and len(columns) > 1 and kind in ("file", "stdout")
    is_settled = {"delimiter", "attributeNames", "spreadsheet"} & parameters.keys()
    if has_commas and flag(parameters, "headers") and not is_settled:
        return (
            'the header has commas, where Soufflé\'s has tabs; with delimiter="," both have commas'
        )
    for column, name, type_ in zip(columns, relation.columns, relation.kinds, strict=True):
        if "json" in kind and type_ == "unsigned" and (column[:size] >> 31).any():
            return f"{name} is written as it is, where Soufflé cuts it to 32 signed bits in JSON"
    return None


def _fits_json(relation: Relation, program: Program) -> bool:
    layouts = program.layouts
    types = reachable(relation.types, lambda each: layouts.get(each.name, {}).get(None, ()))
    return all(None in layouts[each.name] for each in types if each.kind == "record")


def _file_of(relation: Relation, parameters: Mapping[str, str], folder: str) -> str | None:
    name = output_name(relation.name, parameters)
    return None if name is None or folder == "-" else os.path.join(folder, name)


def _is_inside(path: str, root: str) -> bool:
    path, root = os.path.normcase(path), os.path.normcase(root)
    return path != root and path.startswith(os.path.join(root, ""))


def _print(chunks: Iterable[bytes], stdout: BinaryIO, budget: Budget) -> None:
    terminal = stdout.isatty()
    for chunk in chunks:
        budget.check()
        if terminal:
            controls = "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"
            chunk = re.sub(controls, lambda c: f"\\u{ord(c[0]):04x}", chunk.decode()).encode()
        stdout.write(chunk)


def _write(
    target: FactSource,
    program: Program,
    relation: Relation,
    table: Table,
    interner: Interner,
    budget: Budget,
) -> list[Problem]:
    from whydl.facts.writing import reading_back

    (path, parameters, span, _), (size, columns) = target, table
    kind = io_of(path, parameters)
    os.makedirs(os.path.dirname(path) or ".", exist_ok=True)
    problems: list[Problem] = []
    screen = reading_back.Screen(relation, parameters, size)
    if writer := FORMATS[kind].writer:
        problems += function(writer)(target, relation, size, columns, interner, budget)
    else:
        chunks = output_text(program, relation, parameters, table, interner)
        if kind == "file":
            chunks = screen.passing(chunks)
            chunks = _gzipped(chunks) if "compress" in parameters else chunks
        with replacing(path) as file:
            for chunk in chunks:
                budget.check()
                file.write(chunk)
    if screen.formula:
        message = (
            f"a spreadsheet that opens {path} would run {quote(screen.formula)} as a formula; add "
            "spreadsheet=true to the .output to keep it text, or spreadsheet=false if none will"
        )
        problems.append(FORMULA_IN_OUTPUT.at(span, message))
    text = None
    if kind != "file":
        # An untyped value may come back as another type, and JSON cannot be read to any depth.
        if {*FORMATS[kind].at_risk}.isdisjoint(relation.kinds) or not os.path.isfile(path):
            return problems
    elif not size or not columns or ({*relation.kinds} <= _NUMERIC and not screen.is_suspect):
        return problems
    elif not os.path.isfile(path) or not (
        screen.is_suspect or reading_back.has_unsafe_symbol(relation, columns, interner)
    ):
        size = min(size, reading_back.FIRST_ROWS)
        columns = [column[:size] for column in columns]
        text = b"".join(
            output_text(program, relation, parameters, (size, columns), interner)
        ).decode()
    for reason in reading_back.why_not_read_back(
        target, text, program, relation, size, columns, interner, budget
    ):
        problems.append(LOSSY_OUTPUT.at(span, f"{path} will not read back as written: {reason}"))
    return problems


@contextmanager
def _tidy_on_termination() -> Iterator[None]:
    """A signal that would end the process first unwinds the block, so nothing half done is left."""
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    numbers = [n for n in numbers if is_main and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, unwind)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def remove_unfinished_files() -> None:
    """For a thread that is about to end the process while another writes."""
    for path in [*_unfinished]:
        with suppress(OSError):
            os.remove(path)


@contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole, with the old one's mode."""
    path = os.path.realpath(path)
    old = os.stat(path) if os.path.exists(path) else None
    if old and not stat.S_ISREG(old.st_mode):
        # A named pipe has a reader waiting, and no contents to lose.
        with open(path, "wb") as file:
            yield file
        return
    temporary = os.path.join(os.path.dirname(path), f".whydl-{os.urandom(6).hex()}.tmp")
    try:
        _unfinished.add(temporary)
        with open(temporary, "xb", opener=partial(os.open, mode=0o600 if old else 0o666)) as file:
            yield file
        if old:
            if sys.platform != "win32":
                with suppress(OSError):
                    os.chown(temporary, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
            os.chmod(temporary, stat.S_IMODE(old.st_mode))
        os.replace(temporary, path)
    finally:
        with suppress(OSError):
            os.remove(temporary)
        _unfinished.discard(temporary)


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    import zlib

    packer = zlib.compressobj(wbits=16 + zlib.MAX_WBITS)
    yield from map(packer.compress, chunks)
    yield packer.flush()


def output_text(
    program: Program,
    relation: Relation,
    parameters: Mapping[str, str],
    table: Table,
    interner: Interner,
) -> Iterator[bytes]:
    size, columns = table
    kind = parameters.get("IO", "file")
    name = parameters.get("name", relation.name)
    if kind == "stdoutprintsize":
        yield f"{name}\t{size}\n".encode()
        return
    if kind in ("json", "jsonfile"):
        from whydl.facts.writing.json_files import json_text

        yield from json_text(program, relation, parameters, size, columns, interner)
        return
    separator = delimiter(parameters)
    names = parameters.get("attributeNames", separator.join(relation.columns))
    header = f"{names}\n" if flag(parameters, "headers") else ""
    if kind == "stdout":
        yield f"---------------\n{name}\n{header}".encode() + _RULE
    else:
        # Without the mark, Excel takes the file to be in the local code page.
        yield header.encode("utf-8-sig" if flag(parameters, "spreadsheet") else "utf-8")
    if relation.types:
        style = Style("", separator, "\n", field_text, "bare")
        if flag(parameters, "spreadsheet"):
            style = style._replace(spell=_spreadsheet_field, symbols="otherwise")
        elif flag(parameters, "rfc4180"):
            style = style._replace(spell=_quoted_field, symbols="quoted")
        yield from format_rows(size, columns, relation.kinds, style, interner)
    elif size:
        yield b"()\n"
    if kind == "stdout":
        yield _RULE


def _quoted_field(value: Value) -> str:
    if isinstance(value, int | float):
        return field_text(value)
    if not isinstance(value, str):
        value = field_text(value, lambda symbol: f'"{_escape_quotes(symbol)}"')
        return '"' + value.replace('"', '""') + '"'
    return '"' + _escape_quotes(value).replace('"', '""') + '"'


def _spreadsheet_field(value: Value) -> str:
    if isinstance(value, int | float):
        return field_text(value)
    is_symbol = isinstance(value, str)
    text = field_text(value, with_formula_guard if is_symbol else symbol_in_record)
    return '"' + text.replace('"', '""') + '"'


def _escape_quotes(symbol: str) -> str:
    return symbol.replace('"', '\\"')
