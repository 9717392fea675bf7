"""Text to checked core rules: names, types, safety, strata and rule shapes.

`load_program` gives a `core.Program`, and never raises on bad input. `parse_query` and
`parse_facts` read questions and ground facts against one.

For editors, `analyse` takes the same arguments and gives an `Analysis`. It works in files with
errors or refused features, and in components that are never instantiated. A place is
`file, line, column`, as in a `Span`; `first, last` are lines, and may be left out.

| To get | Use |
|---|---|
| diagnostics | `.program.problems` and `rule_shapes(.program)` |
| the files, and links to them | `.program.sources`, `.includes` |
| a definition or a hover | `.occurrence_at(place)`, then its `definition` or `targets` |
| references, highlights, rename | `.references(occurrence, file=None)`; `.keywords()` |
| semantic tokens | `.occurrences(file, first, last)` that are `written`, and `.tokens(file)` |
| symbols and folding | `.outline(file)`, and the comments of `.tokens(file)` |
| completion, signature help | `.names_at(kind, place)`, `.columns(relation)`, `.keywords()` |
| the atom or query under the cursor | `.atom_at(place)`, `.query_at(place)` |
| the facts in a selection | `.atoms(file, first, last)` |
| the syntax trees | `.statements`, with `.source.span_of(base, node)` |
"""

from importlib import import_module
from typing import TYPE_CHECKING

from whydl.program.ir.dependencies import dependencies
from whydl.program.loading import load_program
from whydl.program.questions import parse_facts, parse_query

if TYPE_CHECKING:
    from whydl.program.check.recursion_class import QueryClass, query_class, rule_shapes
    from whydl.program.ide.analysis import Analysis, AtomSite, Entry, analyse
    from whydl.program.ide.occurrences import Occurrence

__all__ = [
    "Analysis",
    "AtomSite",
    "Entry",
    "Occurrence",
    "QueryClass",
    "analyse",
    "dependencies",
    "load_program",
    "parse_facts",
    "parse_query",
    "query_class",
    "rule_shapes",
]

# What a run from the command line does not need is imported on first use.
_LAZY = {
    **dict.fromkeys(["Analysis", "AtomSite", "Entry", "Occurrence", "analyse"], "ide.analysis"),
    **dict.fromkeys(["QueryClass", "query_class", "rule_shapes"], "check.recursion_class"),
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
