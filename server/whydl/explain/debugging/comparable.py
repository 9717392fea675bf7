"""Whether the facts of two versions of a program can be told to be the same."""

from collections.abc import Iterable

from whydl.problems import Message, Problem, WhydlError, errors
from whydl.problems.evaluation import NOT_COMPARABLE
from whydl.program.ir.core import Program, Relation, Type


def of_the_old_version(error: WhydlError) -> WhydlError:
    """Both versions can be in one file, so a place alone does not say which has the error."""
    return WhydlError(
        *(
            each._replace(message=Message("in the old version: ", each.message))
            for each in errors(error.problems)
        )
    )


def incomparable(old: Program, new: Program, relations: Iterable[str]) -> dict[str, Problem]:
    """Those that hold other kinds of values now. Raises `WhydlError` if the dialects differ."""
    if old.dialect != new.dialect:
        message = f"the old one is in the {old.dialect} dialect, and the new in the {new.dialect}"
        raise WhydlError(NOT_COMPARABLE.at(None, f"cannot compare the versions: {message}"))
    found = {}
    for name in relations:
        before, after = old.relations.get(name), new.relations.get(name)
        if not (before and after):
            continue
        if before.kinds != after.kinds:
            cause = f"{name} had {_columns(before, old)}, and now has {_columns(after, new)}"
        elif record := _changed_record(old, new, zip(before.types, after.types, strict=True)):
            cause = f"{name} holds values of {record}, whose fields have changed"
        else:
            continue
        found[name] = NOT_COMPARABLE.at(after.span, f"cannot compare the versions: {cause}")
    return found


def _columns(relation: Relation, program: Program) -> str:
    if not program.dialect.declares_relations:
        return f"{len(relation.types)} column{'s' * (len(relation.types) != 1)}"
    pairs = zip(relation.columns, relation.types, strict=True)
    spelt = (
        f"{column}: {type_.name if type_.kind == 'record' else type_.kind}"
        for column, type_ in pairs
    )
    return f"the columns ({', '.join(spelt)})"


def _changed_record(old: Program, new: Program, types: Iterable[tuple[Type, Type]]) -> str | None:
    """A record type, or a branch that both versions have, whose fields are of other kinds."""
    pairs = list(types)
    for before, after in pairs:
        if before.kind != "record":
            continue
        theirs, ours = old.layouts[before.name], new.layouts[after.name]
        for branch in theirs.keys() & ours.keys():
            if [each.kind for each in theirs[branch]] != [each.kind for each in ours[branch]]:
                return after.name
            pairs += {*zip(theirs[branch], ours[branch], strict=True)}.difference(pairs)
    return None
