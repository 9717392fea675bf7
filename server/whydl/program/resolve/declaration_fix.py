"""The edit that declares a relation which a clause uses."""

from whydl.problems import Fix, Span
from whydl.program.resolve.components import Scope
from whydl.program.resolve.constants import written_kind
from whydl.program.resolve.declarations import Declarations
from whydl.syntax import tree
from whydl.syntax.functor_table import BUILTINS
from whydl.syntax.tree import Statement


def declaration_fix(
    atom: tree.AtomSyntax, statement: Statement, scope: Scope, declared: Declarations
) -> Fix | None:
    """Put a `.decl` above the clause, with the types that its other atoms suggest."""
    if "." in atom.name.text:
        return None
    types: dict[str, str] = {}
    for part in tree.walk(statement.node):
        if isinstance(part, tree.AtomSyntax):
            other = declared.signatures.get(scope.find(part.name.text, declared.signatures) or "")
            for term, type_ in zip(part.arguments, other.types if other else (), strict=False):
                if (
                    isinstance(term, tree.VariableSyntax)
                    and term.name != "_"
                    and type_.kind != "any"
                ):
                    types.setdefault(term.name, type_.name.removeprefix(scope.prefix))
    columns: dict[str, str] = {}
    for number, term in enumerate(atom.arguments, 1):
        name, kind = f"x{number}", "symbol"
        if isinstance(term, tree.VariableSyntax) and term.name != "_":
            name, kind = term.name, types.get(term.name, kind)
        elif isinstance(term, tree.Number):
            kind = written_kind(term.text) or "number"
        elif isinstance(term, tree.AggregateSyntax | tree.CallSyntax):
            kind = (
                BUILTINS[term.functor].result[0] if isinstance(term, tree.CallSyntax) else "number"
            )
        while name in columns:
            name += str(number)
        columns[name] = kind
    listed = ", ".join(f"{name}: {kind}" for name, kind in columns.items())
    text = f".decl {atom.name.text}({listed})"

    start = statement.base + (statement.doc[0] if statement.doc else statement.node).start
    span = declared.source.span(start, start + 1)
    file = declared.source.files[span.file]
    before = file.text[file.offset(span.line, 1) : file.offset(span.line, span.column)]
    indent = before[: len(before) - len(before.lstrip())]
    # Go to the start of the line, unless another statement ends on it.
    column = 1 if before.strip() in ("", "//") else span.column
    inserted = f"{indent}{text}\n" if column == 1 else f"{text}\n{indent}"
    return Fix(f"Declare {atom.name.text}", Span.at(span.file, span.line, column), inserted)
