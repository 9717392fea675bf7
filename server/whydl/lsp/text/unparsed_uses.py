"""A name's uses that the program's syntax trees lack.

They stand in macro bodies, beside errors, in text that the preprocessor skips, and in the files
that only such text includes.
"""

import re
from collections.abc import Container, Iterator
from functools import lru_cache
from typing import NamedTuple

from whydl.base.values import Dialect
from whydl.lsp.client.positions import covers
from whydl.lsp.client.refusal import Refusal, where
from whydl.lsp.state.other_builds import files_of_other_builds
from whydl.lsp.state.workspace import Workspace
from whydl.lsp.text.scanning import PREPROCESSOR_LINE, code_tokens
from whydl.problems import Span
from whydl.program import Analysis, Occurrence, analyse
from whydl.program.ide.occurrences import NameKind
from whydl.syntax.source import File
from whydl.syntax.tree import Plain, Token

_NAMING_FILES = (".input", ".output")
_NAMING_RELATIONS = (*_NAMING_FILES, ".decl", ".printsize", ".limitsize", ".override")
_MACRO_WITH_ARGUMENTS = re.compile(r"#[ \t]*define[ \t]+(\w+)\(")


class Word(NamedTuple):
    """A word that the program has not parsed, with the kind of name that it is if that is clear."""

    span: Span
    kind: NameKind | None
    # The directive that lists it as a relation, if one does.
    directive: str
    is_in_macro: bool


def unparsed_words(files: Workspace, analysis: Analysis, name: str) -> list[Word]:
    """Each place where a name is written, in any build of the program, but not parsed."""
    if not analysis.program.dialect.has_preprocessor:
        return []
    parsed = {each.span for each in analysis.named(name)}
    others, _ = files_of_other_builds(files, analysis)
    texts = [*analysis.source.files.values(), *others]
    macros = {macro for file in texts for macro in _MACRO_WITH_ARGUMENTS.findall(file.text)}
    return [word for file in texts for word in words_in(file, name, parsed, macros)]


def words_in(
    file: File, name: str, parsed: Container[Span] = (), macros: Container[str] = ()
) -> Iterator[Word]:
    """The places of a name in a Soufflé file. As an argument of `macros` it can be of any kind."""
    if name not in file.text:
        return
    tokens = code_tokens(file.text, Dialect.SOUFFLE)
    lines = list(PREPROCESSOR_LINE.finditer(file.text))
    for index, token in enumerate(tokens):
        if token.text != name or (span := file.span(token.start, token.end)) in parsed:
            continue
        line = next((line for line in lines if line.start() <= token.start < line.end()), None)
        if line and not _is_in_macro_body(line, token):
            continue
        if role := _role(tokens, index):
            yield Word(span, "relation", "" if role == "atom" else role, bool(line))
        elif _callee(tokens, index) in macros:
            yield Word(span, None, "", bool(line))
        else:
            alone = _all_branches(file.name, file.text).occurrence_at(*span[:3])
            yield Word(span, alone.kind if alone and alone.span == span else None, "", bool(line))


@lru_cache(maxsize=8)
def _all_branches(path: str, text: str) -> Analysis:
    """A file by itself, without its preprocessor lines. Its syntax tells what kind a word is."""
    blanked = PREPROCESSOR_LINE.sub(lambda line: "\n" * line[0].count("\n"), text)
    return analyse(path, blanked, dialect=Dialect.SOUFFLE)


def unparsed_uses(
    files: Workspace,
    analysis: Analysis,
    name: Occurrence,
    uses: list[Occurrence],
    notes: list[str],
) -> Iterator[Span]:
    """The words to rename besides `uses`. Raises a `Refusal` where that cannot be told."""
    made = next((each for each in uses if not each.written), None)
    if name.kind == "variable":
        if made:
            raise Refusal(f"The macro at {where(made.span)} also writes the variable {name.name}.")
        return
    everywhere = analysis.named(name.name)
    has_namesake = sum(each.kind == name.kind for each in everywhere) > len(uses)
    broken = _check_broken_statements(analysis, name, {each.span for each in everywhere})
    for span, kind, directive, is_in_macro in unparsed_words(files, analysis, name.name):
        if any(each.file == span.file and covers(each, span[1:3]) for each in broken):
            continue
        if is_in_macro and made:
            yield span
        elif kind == name.kind:
            if has_namesake:
                raise Refusal(f"It is not clear which {name.name} is meant at {where(span)}.")
            if directive in _NAMING_FILES:
                notes.append(
                    f"The {directive} at {where(span)} is not in use. Check its file name."
                )
            yield span
        elif not kind:
            notes.append(f"It is not clear what {name.name} means at {where(span)}, so it stays.")
    for include in files_of_other_builds(files, analysis)[1]:
        notes.append(f"The skipped include at {where(include)} finds no file to rename in.")


def _check_broken_statements(analysis: Analysis, name: Occurrence, parsed: set[Span]) -> list[Span]:
    """The statements with syntax errors. The name must be plain to see in each that has it."""
    spans = []
    for node, _, base in analysis.statements:
        if not (isinstance(node, Plain) and node.kind == "broken"):
            continue
        spans.append(analysis.source.span_of(base, node))
        # What these say about the relation's files is not known.
        bears_on_files = node.tokens[0].kind in (*_NAMING_FILES, ".decl")
        for index, token in enumerate(node.tokens):
            if token.text == name.name:
                span = analysis.source.span_of(base, token)
                is_clear = span in parsed or _is_argument(node.tokens[index + 1 :])
                if not is_clear or (bears_on_files and span in parsed and name.kind != "type"):
                    raise Refusal(f"{where(span)} has an error, and has {name.name}. Fix it first.")
    return spans


def _is_argument(after: tuple[Token, ...]) -> bool:
    return next((token.kind for token in after if token.kind in ("(", ")")), "") == ")"


def _callee(tokens: list[Token], index: int) -> str:
    """The word before the bracket that a token stands in, or else ""."""
    depth = 0
    for at in range(index, 0, -1):
        depth += (tokens[at].kind == ")") - (tokens[at].kind == "(")
        if depth < 0:
            return tokens[at - 1].text
    return ""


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
