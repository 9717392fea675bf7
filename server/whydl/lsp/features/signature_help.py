"""Signature help: the columns of the relation, functor or branch whose brackets are open."""

from lsprotocol import types

from whydl.lsp.server import Server
from whydl.lsp.state.workspace import View
from whydl.lsp.text import vocabulary
from whydl.lsp.text.column_names import ColumnNames
from whydl.lsp.text.typing_context import context_at
from whydl.lsp.text.views import typing_view
from whydl.lsp.text.vocabulary import CallHelp
from whydl.syntax import tree

OPTIONS = types.SignatureHelpOptions(trigger_characters=["(", ","], retrigger_characters=[")"])


async def signature_help(
    server: Server, params: types.SignatureHelpParams
) -> types.SignatureHelp | None:
    view = await typing_view(server, params.text_document.uri, params.position.line + 1)
    if view is None:
        return None
    place = view.lines.place(params.position)
    context = context_at(view.lines, *place, view.analysis.program.dialect)
    if context is None or context.directive:
        return None
    for bracket in reversed(context.brackets):
        if bracket.kind == "{":
            break
        if bracket.callee and (signature := _signature(view, place, bracket.callee)):
            parameters, meaning = signature
            repeats = bool(parameters) and parameters[-1].endswith("...")
            active = min(bracket.commas, len(parameters) - 1) if repeats else bracket.commas
            label = f"{bracket.callee}({', '.join(parameters)})"
            shown = _parameters(server, bracket.callee, parameters)
            information = types.SignatureInformation(label, meaning or None, shown)
            return types.SignatureHelp([information], 0, active)
    return None


def _signature(view: View, place: tuple[int, int], name: str) -> CallHelp | None:
    analysis = view.analysis
    if relation := analysis.names_at("relation", view.file, *place).get(name):
        known = analysis.program.relations.get(relation)
        return CallHelp(tuple(ColumnNames(analysis).labels(relation)), known.doc if known else "")
    if not analysis.program.dialect.declares_relations:
        return None
    for node, _, _ in analysis.statements if name.startswith("$") else ():
        for branch, fields in node.branches if isinstance(node, tree.TypeDeclaration) else ():
            if branch and branch.text == name[1:].rpartition(".")[2]:
                return CallHelp(tuple(f"{f.name.text}: {f.type.text}" for f in fields), "")
    return vocabulary.FUNCTORS.get(name) or vocabulary.TESTS.get(name)


def _parameters(
    server: Server, name: str, parameters: tuple[str, ...]
) -> list[types.ParameterInformation]:
    """Offsets where the client takes them, since a short name may also be part of another."""
    information = "text_document.signature_help.signature_information"
    if not server.supports(f"{information}.parameter_information.label_offset_support"):
        return [types.ParameterInformation(parameter) for parameter in parameters]
    shown, start = [], len(name) + 1
    for parameter in parameters:
        shown.append(types.ParameterInformation((start, start + len(parameter))))
        start += len(parameter) + len(", ")
    return shown
