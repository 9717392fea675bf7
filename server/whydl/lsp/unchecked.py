"""What of an open file is not checked, and why."""

import os
from collections.abc import Iterator

from whydl.lsp.client.refusal import where
from whydl.lsp.state.analyses import Checked
from whydl.lsp.state.conditionals import macros_tested, skipped_spans
from whydl.lsp.state.workspace import LeftOut
from whydl.problems import Message, Problem, Span, errors
from whydl.problems.project import SKIPPED_TEXT, UNCHECKED
from whydl.program.resolve.components import Component
from whydl.syntax.source import Source


def left_out_note(file: str, left_out: LeftOut) -> Problem:
    """For a file that its program does not reach. Read alone, it would be full of false errors."""
    main, include = os.path.basename(left_out.main), where(left_out.include)
    if left_out.is_skipped:
        cause = f"the preprocessor skips the include at {include}{_depending_on(left_out.macros)}"
    else:
        cause = f"the include at {include} finds no file; name its folder in whydl.toml"
    message = f"this file is not checked, because {main} does not reach it: {cause}"
    return UNCHECKED.at(Span(file), message, related=left_out.include)


def unchecked_parts(checked: Checked, files: list[str]) -> Iterator[Problem]:
    """Remarks on these files of a program."""
    source, components = checked.analysis.source, checked.analysis.components
    unused = [each for each in components.all if each.scope is None]
    # After one of these errors, the checker keeps quiet about every name that it does not know.
    causes = errors(source.problems) if source.incomplete else []
    causes += errors(components.problems) if components.incomplete else []
    for name in files:
        file = source.files[name]
        for span in skipped_spans(source, name):
            macros = macros_tested(file.text, file.offset(span.line, span.column))
            yield SKIPPED_TEXT.at(span, f"the preprocessor skips this text{_depending_on(macros)}")
        if causes and (cause := causes[0].span) and cause.file != name:
            lead = f"this file is only partly checked, because of an error at {where(cause)}: "
            yield UNCHECKED.at(Span(name), Message(lead, causes[0].message), related=cause)
        elif unused and not causes:
            yield from _unused_components(source, name, unused)


def _depending_on(macros: dict[str, str]) -> str:
    if not macros:
        return ""
    return f", depending on {', '.join(macros)}; macros are set in whydl.toml"


def _unused_components(source: Source, name: str, unused: list[Component]) -> Iterator[Problem]:
    """A component's body has no meaning until it is instantiated, so only its syntax is checked."""
    pieces = zip(source.offsets, source.pieces, strict=True)
    starts = [offset for offset, piece in pieces if piece.file.name == name]
    for component in unused:
        if component.head is None or component.enclosing in unused:
            continue
        word = component.head.component.name
        span = source.span(component.base + word.start, component.base + word.end)
        cause = f"no .init instantiates the component {component.name}"
        if span.file == name:
            message = f"{cause}, so only its syntax is checked"
            yield UNCHECKED.at(span, message)._replace(severity="hint")
        elif starts and all(map(component.holds, starts)):
            message = f"only the syntax of this file is checked, because {cause}, which includes it"
            yield UNCHECKED.at(Span(name), message, related=span)
