"""The results of cases as text, JSON, JUnit XML and LCOV."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from textwrap import indent
from typing import Any
from xml.etree import ElementTree

from whydl.problems import Span
from whydl.render.page import count, printable
from whydl.testing.results import Failure, Kind, Result

# This many failures of each kind get a line.
_LISTED = 10


def headline(failure: Failure) -> str:
    place = ""
    if span := failure.span:
        place = f"{span.file}: " if span == Span(span.file) else "{}:{}:{}: ".format(*span)
    return printable(f"{place}{failure.kind}: {failure.message}")


def details(result: Result) -> str:
    """The first failures of each kind, some with their reasons, and the count of the rest."""
    text, seen = "", Counter[Kind]()
    for failure in result.failures:
        seen[failure.kind] += 1
        if seen[failure.kind] <= _LISTED or failure.explanation:
            lead = "" if failure.kind == "error" else "    "
            text += f"{headline(failure)}\n{indent(failure.explanation, lead)}"
            text += "\n" if failure.explanation and lead else ""
    for kind, listed in seen.items():
        if (rest := listed + result.unlisted.get(kind, 0) - _LISTED) > 0:
            text += f"… and {rest:,} more {kind}\n"
    return text


def summary(results: Sequence[Result]) -> str:
    failed = sum(bool(result.failures) for result in results)
    files = sum(len(result.updated) for result in results)
    updated = f"; updated {count(files, 'file')}" if files else ""
    tally = f"{len(results) - failed:,} passed, {failed:,} failed"
    return f"{count(len(results), 'case')}: {tally}{updated}\n"


def json_object(result: Result) -> dict[str, Any]:
    failures = [
        {"kind": kind, "fact": fact, "message": message, "explanation": explanation}
        | {"file": span and span.file, "line": span and span.line}
        for kind, fact, span, message, explanation in result.failures
    ]
    return {
        **result.case._asdict(),
        "passed": not failures,
        "failures": failures,
        "unlisted": result.unlisted,
        "updated": [*result.updated],
        "seconds": round(result.seconds, 3),
    }


def junit(results: Sequence[Result]) -> bytes:
    suite = ElementTree.Element("testsuite", name="whydl")
    for result in results:
        name = _for_xml(printable(result.case.name))
        seconds = f"{result.seconds:.3f}"
        case = ElementTree.SubElement(suite, "testcase", name=name, classname="whydl", time=seconds)
        for first in result.failures[:1]:
            tag = "error" if first.kind == "error" else "failure"
            message = _for_xml(headline(first))
            element = ElementTree.SubElement(case, tag, type=first.kind, message=message)
            element.text = _for_xml(details(result))
    for key, tag in ("tests", "testcase"), ("failures", "failure"), ("errors", "error"):
        suite.set(key, str(len([*suite.iter(tag)])))
    suite.set("time", f"{sum(result.seconds for result in results):.3f}")
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _for_xml(text: str) -> str:
    """XML 1.0 cannot hold these characters, not even as references."""
    forbidden = "[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    return re.sub(forbidden, lambda found: f"\\u{ord(found[0]):04x}", text)


def lcov(results: Sequence[Result]) -> bytes:
    """A rule's count is that of the cases in which it derived a fact. A line has its least."""
    hits: Counter[Span] = Counter()
    for result in results:
        rules = {
            span._replace(file=os.path.abspath(span.file)): hit
            for span, hit in result.rules.items()
        }
        hits.update({span: int(bool(hit)) for span, hit in rules.items()})
    files: defaultdict[str, dict[int, int]] = defaultdict(dict)
    for span, cases in sorted(hits.items()):
        files[span.file][span.line] = min(cases, files[span.file].get(span.line, cases))
    records = (
        f"TN:\nSF:{printable(file)}\n"
        + "".join(f"DA:{line},{cases}\n" for line, cases in lines.items())
        + f"LF:{len(lines)}\nLH:{sum(map(bool, lines.values()))}\nend_of_record\n"
        for file, lines in files.items()
    )
    return os.fsencode("".join(records))
