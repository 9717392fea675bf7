"""The `show` settings that would change how one fact looks, for the editor to offer."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from whydl.program.ir.core import Program, Relation
from whydl.show.places import Place, Places
from whydl.show.styles import checked_styles
from whydl.syntax.lexer import unquote

# An IRI up to its last `#` or `/`.
_NAMESPACE = re.compile(r"<?\w+://\S*[#/](?=[^#/\s]+$)")
_USUAL_PREFIXES = {"rdf-schema": "rdfs", "22-rdf-syntax-ns": "rdf", "xmlschema": "xsd"}


class Suggestion(NamedTuple):
    """`keys` lead from the table `show` to the `value`."""

    title: str
    keys: tuple[str, ...]
    value: str


def suggestions(program: Program, fact: str) -> list[Suggestion]:
    styles, found = checked_styles(program)[0], []
    for start, end, place in Places(program).scan(fact)[0]:
        if not place.keys:
            continue
        value, applying = fact[start:end], [s for key in place.keys for s in styles.get(key, ())]
        forms = {style.form for style in applying}
        # `number` and `symbol` hold all sorts of things, so there the column is set.
        key = place.keys[0] if place.type.name == place.type.kind else place.type.name
        if re.fullmatch(r"-?[0-9]{2,}", value) and forms.isdisjoint(("hex", "decimal")):
            found.append(Suggestion(f"Show {key} in hex", (key,), "hex"))
        for name in _naming(program, place) if "names" not in forms else ():
            found.append(Suggestion(f"Show {key} by its names in {name}", (key, "names"), name))
        known = dict(pair for style in applying for pair in style.prefixes)
        namespace = _NAMESPACE.match(unquote(value)) if value[0] == '"' else None
        if namespace and namespace[0] not in known.values():
            prefix = _prefix_for(namespace[0], known)
            title = f"Show {namespace[0]} as {prefix}:"
            found.append(Suggestion(title, ("symbol", "prefixes", prefix), namespace[0]))
    return list(dict.fromkeys(found))


def _naming(program: Program, place: Place) -> Iterator[str]:
    """The relations from a place's type to symbols that say that they hold names."""

    def fits(relation: Relation) -> bool:
        words = f"{relation.name} {relation.columns[1]}".lower()
        has_types = relation.types[0] == place.type and relation.kinds[1] in ("symbol", "any")
        is_own = place.keys[0].rpartition(".")[0] == relation.name
        return has_types and not is_own and ("name" in words or "label" in words)

    return (name for name, each in program.relations.items() if len(each.types) == 2 and fits(each))


def _prefix_for(namespace: str, taken: dict[str, str]) -> str:
    last = re.split("[/#]", namespace.lower())[-2]
    words = re.findall(r"[a-z][a-z0-9]*", last.removeprefix("www."))
    stem: str = _USUAL_PREFIXES.get(last) or next(iter(words), "ns")
    names = (stem, *(f"{stem}{number}" for number in range(2, len(taken) + 2)))
    return next(name for name in names if name not in taken)
