"""The parameters of `.input` and `.output`."""

import re
from collections.abc import Mapping

from whydl.facts.formats import FORMATS
from whydl.problems import Problem, Span, did_you_mean
from whydl.problems.facts import BAD_PARAMETER, UNKNOWN_PARAMETER, UNSUPPORTED_IO

_SHARED = ("IO", "filename", "name", "dbname", "delimiter", "headers", "rfc4180", "compress")
_KNOWN = {
    ".input": (*_SHARED, "columns", "comment", "format", "encoding", "nulls", "spreadsheet"),
    ".output": (*_SHARED, "attributeNames", "format", "spreadsheet"),
}
SUPPORTED_IO = {".input": (*FORMATS,), ".output": (*FORMATS, "stdout", "stdoutprintsize", "json")}


def flag(parameters: Mapping[str, str], name: str) -> bool | None:
    """A true-or-false parameter, or None if it is not given."""
    return parameters[name] == "true" if name in parameters else None


def with_implied(parameters: Mapping[str, str]) -> Mapping[str, str]:
    """The parameters, and those that `spreadsheet=true` stands for."""
    return {**parameters, "rfc4180": "true"} if flag(parameters, "spreadsheet") else parameters


def delimiter(parameters: Mapping[str, str]) -> str:
    default = "," if flag(parameters, "rfc4180") else "\t"
    return parameters.get("delimiter", default).replace("\\t", "\t")


def picked_fields(parameters: Mapping[str, str]) -> tuple[int, ...] | None:
    """From `columns="2:0"`: for each column, the field that fills it."""
    given = parameters.get("columns")
    return tuple(map(int, given.split(":"))) if given else None


def file_name(parameters: Mapping[str, str]) -> str | None:
    """The file that the parameters name, if they do."""
    if parameters.get("IO") != "sqlite":
        return parameters.get("filename")
    name = parameters.get("filename", parameters.get("dbname"))
    if name is None or not name.startswith("file:"):
        return name
    from urllib.parse import unquote

    # Any other host stays, since //host/share is the path of a Windows share.
    path = re.sub("^//(localhost)?(?=/)", "", name.removeprefix("file:").partition("?")[0])
    return unquote(re.sub("^/(?=[A-Za-z]:/)", "", path))


def output_name(relation: str, parameters: Mapping[str, str]) -> str | None:
    """The file that an `.output` writes, or None if it prints."""
    if (form := FORMATS.get(parameters.get("IO", "file"))) is None:
        return None
    extension = form.written
    if extension == ".csv" and "compress" in parameters:
        extension += ".gz"
    return file_name(parameters) or parameters.get("name", relation) + extension


def check_parameters(
    directive: str, parameters: Mapping[str, str], arity: int, span: Span
) -> list[Problem]:
    problems = [BAD_PARAMETER.at(span, fault) for fault in _faults(with_implied(parameters), arity)]
    supported = SUPPORTED_IO[directive]
    if parameters.get("IO", "file") not in supported:
        message = f"{directive} with IO={parameters['IO']} is not supported; IO may be "
        problems.append(UNSUPPORTED_IO.at(span, message + ", ".join(supported)))
    for name in parameters:
        if name not in _KNOWN[directive]:
            hint = did_you_mean(name, _KNOWN[directive])
            problems.append(UNKNOWN_PARAMETER.at(span, f"{directive} ignores {name}{hint}"))
    return problems


def _faults(parameters: Mapping[str, str], arity: int) -> list[str]:
    faults = [
        f"{name} must be true or false"
        for name in ("headers", "nulls", "rfc4180", "spreadsheet")
        if parameters.get(name, "true") not in ("true", "false")
    ]
    separator = delimiter(parameters)
    if not separator or "\n" in separator or "\r" in separator:
        faults.append("the delimiter must not be empty or hold a line break")
    if '"' in separator and flag(parameters, "rfc4180"):
        faults.append("with rfc4180=true, the delimiter must not hold a quote")
    for name in (file_name(parameters), parameters.get("name")):
        if name is not None and (not name or "\0" in name):
            faults.append("a file's name must not be empty or hold a zero byte")
    try:
        "a".encode(parameters.get("encoding", "utf-8"))
    except (LookupError, ValueError):
        faults.append('encoding must name one, such as "cp1251", "latin2" or "shift_jis"')
    try:
        picked = picked_fields(parameters)
    except ValueError:
        picked = (-1,)
    if picked and (min(picked) < 0 or not len(picked) == len(set(picked)) >= arity):
        example = ":".join(map(str, range(max(arity, 1))))
        faults.append(f'columns must list {arity} different fields, from 0, as in "{example}"')
    return faults
