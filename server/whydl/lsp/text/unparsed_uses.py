"""A name's uses that no syntax tree has: in macro bodies, in conditionals and beside errors."""

import re
from collections.abc import Iterator

from whydl.lsp.client.positions import covers
from whydl.lsp.client.refusal import Refusal, where
from whydl.lsp.text.scanning import PREPROCESSOR_LINE, code_tokens
from whydl.problems import Span
from whydl.program import Analysis, Occurrence
from whydl.syntax.tree import Plain, Token

_NAMING_FILES = (".input", ".output")
_NAMING_RELATIONS = (*_NAMING_FILES, ".decl", ".printsize", ".limitsize", ".override")


def unparsed_uses(
    analysis: Analysis, name: Occurrence, uses: list[Occurrence], notes: list[str]
) -> Iterator[Span]:
    """The words to rename besides `uses`. Raises a `Refusal` where that cannot be told."""
    made = next((each for each in uses if not each.written), None)
    if name.kind == "variable":
        if made:
            raise Refusal(f"The macro at {where(made.span)} also writes the variable {name.name}.")
        return
    everywhere = analysis.named(name.name)
    parsed = {each.span for each in everywhere}
    has_namesake = sum(each.kind == name.kind for each in everywhere) > len(uses)
    broken = _check_broken_statements(analysis, name, parsed)
    if not analysis.program.dialect.has_preprocessor:
        return
    for file in analysis.source.files.values():
        if name.name not in file.text:
            continue
        tokens = code_tokens(file.text, analysis.program.dialect)
        lines = list(PREPROCESSOR_LINE.finditer(file.text))
        for index, token in enumerate(tokens):
            if token.text != name.name or (span := file.span(token.start, token.end)) in parsed:
                continue
            if any(each.file == span.file and covers(each, span[1:3]) for each in broken):
                continue
            line = next((line for line in lines if line.start() <= token.start < line.end()), None)
            if line and not _is_in_macro_body(line, token):
                continue
            if line and made:
                yield span
            elif name.kind == "relation" and (role := _role(tokens, index)):
                if has_namesake:
                    raise Refusal(f"It is not clear which {name.name} is meant at {where(span)}.")
                if role in _NAMING_FILES:
                    notes.append(f"The {role} at {where(span)} is not in use. Check its file name.")
                yield span


def _check_broken_statements(analysis: Analysis, name: Occurrence, parsed: set[Span]) -> list[Span]:
    """The statements with syntax errors. The name must be plain to see in each that has it."""
    spans = []
    for node, _, base in analysis.statements:
        if not (isinstance(node, Plain) and node.kind == "broken"):
            continue
        spans.append(analysis.source.span(base + node.start, base + node.end))
        # What these say about the relation's files is not known.
        bears_on_files = node.tokens[0].kind in (*_NAMING_FILES, ".decl")
        for index, token in enumerate(node.tokens):
            if token.text == name.name:
                span = analysis.source.span(base + token.start, base + token.end)
                is_clear = span in parsed or _is_argument(node.tokens[index + 1 :])
                if not is_clear or (bears_on_files and span in parsed and name.kind != "type"):
                    raise Refusal(f"{where(span)} has an error, and has {name.name}. Fix it first.")
    return spans


def _is_argument(after: tuple[Token, ...]) -> bool:
    return next((token.kind for token in after if token.kind in ("(", ")")), "") == ")"


def _is_in_macro_body(line: re.Match[str], token: Token) -> bool:
    head = re.match(r"\s*#\s*define\s+\w+(?:\([^)]*\))?", line[0])
    return head is not None and token.text not in re.findall(r"\w+", head[0])


def _role(tokens: list[Token], index: int) -> str:
    """The directive that lists this word as a relation, or "atom", or else ""."""
    first = index
    while first >= 2 and tokens[first - 1].kind in (",", ".") and tokens[first - 2].kind == "NAME":
        first -= 2
    before = tokens[first - 1].kind if first else ""
    if before in _NAMING_RELATIONS:
        return before
    is_called = index + 1 < len(tokens) and tokens[index + 1].kind == "("
    return "atom" if is_called and before not in ("@", "$", ".functor") else ""
