"""Finding facts by what the user types: a pattern, or any parts of their names and values."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from whydl.base.budget import Budget, Stopped
from whydl.base.values import format_value
from whydl.explain.answers import Answers
from whydl.lsp.client.hover_size import COLUMNS
from whydl.lsp.client.wording import for_editor
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import Findings, Sampled
from whydl.problems import WhydlError
from whydl.problems.evaluation import BAD_QUESTION
from whydl.program import parse_query
from whydl.program.ir import visit
from whydl.program.ir.core import Program, Query
from whydl.show.places import column_names
from whydl.show.reading import NAMED_ARGUMENT, plain_question

_SUGGESTIONS = 50
_LEAST_SHARE = 5
_MOST_RELATIONS = 30
# How long a search evaluates, unless it is thorough: the relations that it names, and the others.
_SECONDS_FOR_THOSE_NAMED = 1.0
_SECONDS_FOR_THE_OTHERS = 0.04
_SECONDS_FOR_A_HOVER = 0.2
_FACTS_IN_A_HOVER = 3

_STRING = r'"(?:[^"\\]|\\.)*"'
_TOKEN = re.compile(rf"{_STRING}?|‹[^›]*›?|\S")
# A string, with any column or prefix before it, or else a name or a bare word.
_WORD = re.compile(r'((?:[\w-]*[=:])*)"((?:[^"\\]|\\.)*)"?|((?:\w+=)?‹[^›]*›?|\S+)')
_OPENING = re.compile(r"\s*(?:\?-)?\s*([\w.?']+)\s*\(")
_COMPARED_NAME = re.compile(r"([^\W\d]\w*)\s*(?:[=<>]|!=)")
_SHOWN_ARGUMENT = re.compile(rf"(\w+)=(?:-?\d\w*|‹[^›]*›|[\w-]*:[\w.-]+|(?:[\w-]*:)?{_STRING})")
_IDENTIFIER = re.compile(r"[^\W\d_]\w*")


class Pattern(NamedTuple):
    """An atom that may be half typed. `query` fixes the arguments that are complete.

    The column `last` must hold the unfinished argument, which may name its own column instead.
    `names` are the variables by column, since each may be a symbol without its quotes.
    """

    relation: str
    query: str
    last: tuple[int | None, str] | None
    names: dict[int, str]


class Matches(NamedTuple):
    """The facts that were found, the likeliest first, and the relations that were not searched."""

    groups: list[Answers]
    total: int
    unsearched: list[str]


def words_of(typed: str) -> list[str]:
    """Spaces separate words, except between quotes."""
    found = _WORD.findall(typed)
    words = (bare or lead + re.sub(r'\\(["\\])', r"\1", quoted) for lead, quoted, bare in found)
    return [word for word in words if word]


def question_in(cache: ModelCache, typed: str, budget: Budget) -> Query | None:
    with suppress(WhydlError):
        return parse_query(plain_question(cache.model.notation, typed, budget), cache.model.program)
    return None


def pattern_in(typed: str, program: Program) -> Pattern | None:
    opening = _OPENING.match(typed)
    if opening is None or opening[1] not in program.relations:
        return None
    arity = len(program.relations[opening[1]].columns)
    arguments, start, depth = [], opening.end(), 1
    for token in _TOKEN.finditer(typed, start):
        depth += (token[0] in "([") - (token[0] in ")]")
        if depth == 0 or (token[0] == "," and depth == 1):
            arguments.append(typed[start : token.start()].strip())
            start = token.end()
        if depth == 0:
            if typed[start:].strip(" .?"):
                return None
            break
    rest = typed[start:].strip() if depth else ""
    last: tuple[int | None, str] | None = None
    if rest in ("_", "…") or re.fullmatch(rf"([\w?]+=)?{_STRING}", rest):
        arguments.append(rest)
    elif named := NAMED_ARGUMENT.match(rest):
        arguments.append("…")
        last = None, f"{named[1].lstrip('?')}={''.join(words_of(named[2]))}" if named[2] else ""
    elif rest:
        last = len(arguments), "".join(words_of(rest)) if rest[0] == '"' else rest
    if arguments == [""]:
        arguments = []
    names = {at: name for at, name in enumerate(arguments) if _IDENTIFIER.fullmatch(name)}
    if not any(each == "…" or NAMED_ARGUMENT.match(each) for each in arguments):
        width = max(arity, len(arguments) + bool(last))
        arguments += (f"Open{at}" for at in range(len(arguments), width))
    return Pattern(opening[1], f"{opening[1]}({', '.join(arguments)})", last, names)


def _matching(cache: ModelCache, pattern: Pattern, budget: Budget) -> Answers:
    answers = cache.answers(pattern.query, budget)
    column, word = pattern.last or (None, "")
    return cache.finder.holding(answers, [word], budget, column)


def filtered(cache: ModelCache, subject: str, typed: str, budget: Budget) -> Answers:
    """The answers that a filter keeps. Raises `WhydlError` for a pattern that is wrong."""
    answers, program = cache.answers(subject, budget), cache.model.program
    # A value with its column, as a wide fact shows it, is a pattern.
    name, named = answers.query.atom.relation, _SHOWN_ARGUMENT.fullmatch(typed)
    if named and name in program.relations and named[1] in column_names(program.relations[name]):
        typed = f"{name}({typed})"
    pattern = pattern_in(typed, program)
    if pattern and pattern.relation == answers.query.atom.relation:
        return answers.among(_matching(cache, pattern, budget))
    # Any other atom or a comparison narrows the query by the variables that they share.
    own = answers.query.text
    if (relation := program.relations.get(subject)) and program.dialect.declares_relations:
        pairs = zip(relation.columns, column_names(relation), strict=True)
        own = f"{subject}({', '.join(full if full in typed else bare for full, bare in pairs)})"
    both, compared = f"{own}, {typed}", _COMPARED_NAME.match(typed)
    joined = question_in(cache, both, budget) if re.search("[(<>=]", typed) else None
    if not (joined or compared):
        return cache.finder.holding(answers, words_of(typed), budget)
    answers = cache.answers(own, budget)
    _check_names(answers.query, joined, compared and compared[1])
    return answers.agreeing(cache.answers(both, budget))


def _check_names(own: Query, joined: Query | None, first: str | None) -> None:
    """A misspelt column would be a new variable, and an equation with it would keep every row."""
    columns = [each.name for each in visit.variables(own.atom.arguments)]
    atoms = visit.atoms(joined.rule.body) if joined and joined.rule else ()
    bound = [each.name for atom, _ in atoms for each in visit.variables(atom.arguments)]
    used = [each.name for each in visit.variables(joined.atom.arguments if joined else ())]
    for name in (first, *used):
        if name and name not in (*columns, *bound):
            message = f"{name} is no column; the columns are {', '.join(columns) or 'not named'}"
            raise WhydlError(BAD_QUESTION.at(None, f"{message}. To find text, put it in quotes"))


def evaluate(
    cache: ModelCache, names: Iterable[str], seconds: float | None, budget: Budget
) -> dict[str, str]:
    """Evaluate as many of these relations as time allows. Gives the cause for each that fails.

    There are two passes with a limit on each relation, so that an endless one holds up no other.
    """
    model, wanted, blocked = cache.model, set(names), cache.model.database.obstacles.blocked
    causes = {name: blocked[name].obstacle.message for name in wanted & blocked.keys()}
    waiting = [name for stratum in model.program.strata for name in stratum if name in wanted]
    for each in (seconds, seconds / 8) if seconds else (_SECONDS_FOR_THOSE_NAMED, math.inf):
        with budget.within(seconds or math.inf):
            for name in waiting:
                if name not in causes and model.size(name) is None and not budget.is_spent():
                    try:
                        with suppress(Stopped), budget.within(each):
                            model.evaluate(budget, [name])
                    except WhydlError as error:
                        causes[name] = for_editor(error.problems[0].message, cache.root)
    return causes


def find(
    cache: ModelCache, typed: str, first: str | None, thorough: bool, budget: Budget
) -> Matches:
    """Search every relation. The answers of the query `first` come before the program's others."""
    model, program = cache.model, cache.model.program
    patience = None if thorough else _SECONDS_FOR_THOSE_NAMED
    if pattern := pattern_in(typed, program):
        evaluate(cache, [pattern.relation], patience, budget)
        if model.size(pattern.relation) is None:
            return Matches([], 0, [pattern.relation])
        with suppress(WhydlError):
            likeliest = answers = _matching(cache, pattern, budget)
            for column, name in pattern.names.items():
                likeliest = likeliest.holding(name, column)
            return Matches([likeliest, answers] if pattern.names else [answers], len(answers), [])
        return Matches([], 0, [])
    if "(" in typed and (question := question_in(cache, typed, budget)):
        with suppress(WhydlError), budget.within(patience or math.inf):
            try:
                answers = cache.answers(typed, budget)
            except Stopped:
                return Matches([], 0, [question.text])
            return Matches([answers], len(answers), [])

    words = [word.casefold() for word in words_of(typed)]
    named = [name for name in program.relations if any(w in name.casefold() for w in words)]
    if len(named) <= _MOST_RELATIONS:
        evaluate(cache, named, patience, budget)
    evaluate(cache, program.relations, None if thorough else _SECONDS_FOR_THE_OTHERS, budget)
    return _by_words(cache, words, first, budget)


def _by_words(cache: ModelCache, words: list[str], first: str | None, budget: Budget) -> Matches:
    model, program = cache.model, cache.model.program
    groups, unsearched, total = [], [], 0
    derived = {rule.head.relation for rule in program.rules}
    asked = [query.atom.relation for query in program.queries if not query.rule]
    rank = {name: place for place, name in enumerate(dict.fromkeys(asked))}
    names = sorted(program.relations, key=lambda n: (rank.get(n, len(rank)), n not in derived))
    # A query of one atom has only facts of its relation, so it counts for the order alone.
    joins = [query.text for query in program.queries if query.rule]
    for text in dict.fromkeys([*filter(None, [first]), *joins, *names]):
        try:
            query = cache.query(text, budget)
            if not model.is_evaluated(query):
                unsearched.append(text)
                continue
            name = (text if query.rule else query.atom.relation).casefold()
            found = cache.finder.holding(
                model.answers(query), (w for w in words if w not in name), budget
            )
        except WhydlError:
            unsearched.append(text)
            continue
        groups += [found] if found else []
        total += len(found) if query.rule or text in program.relations else 0
    return Matches(groups, total, unsearched)


def search(cache: ModelCache, typed: str, first: str | None, budget: Budget) -> Findings:
    """A few of the facts that are found, shared among their relations."""
    model, program = cache.model, cache.model.program
    if not typed.strip() and (queries := [first] if first else [q.text for q in program.queries]):
        matches = _answers_so_far(cache, queries, budget)
    else:
        matches = find(cache, typed, first, False, budget)
        reopened = re.sub(r'(?:"|(?<=[^\W\d]))\s*\)[\s.?]*$', "", typed)
        if not matches.total and reopened != typed and pattern_in(reopened, program):
            # The last value may be in other letter case, or only a part of the one that is meant.
            matches = find(cache, reopened, first, False, budget)
    share = max(_SUGGESTIONS // max(len(matches.groups), 1), _LEAST_SHARE)
    share = _SUGGESTIONS if "(" in typed else share
    facts: dict[str, None] = {}
    for group in matches.groups:
        if len(facts) < _SUGGESTIONS:
            facts.update(dict.fromkeys(map(str, group.some(share))))
    words = [word.casefold() for word in words_of(typed)]
    named = [n for n in program.relations if words and all(w in n.casefold() for w in words)]
    relations = {name: model.size(name) for name in sorted(named, key=len)[:_MOST_RELATIONS]}
    shown = model.notation.by_text([*facts]).values()
    return Findings(tuple(facts), matches.total, relations, tuple(matches.unsearched), tuple(shown))


def _answers_so_far(cache: ModelCache, queries: list[str], budget: Budget) -> Matches:
    groups, unsearched = [], []
    for text in dict.fromkeys(queries):
        with suppress(WhydlError):
            if cache.model.is_evaluated(cache.query(text, budget)):
                groups.append(cache.answers(text, budget))
                continue
        unsearched.append(text)
    return Matches(groups, sum(map(len, groups)), unsearched)


def survey(cache: ModelCache, seconds: float | None, budget: Budget) -> dict[str, int | str]:
    """The size of each relation that is evaluated after this long, or why it cannot be."""
    model, names = cache.model, cache.model.program.relations
    causes = evaluate(cache, names, seconds, budget)
    return causes | {name: size for name in names if (size := model.size(name)) is not None}


def sample(cache: ModelCache, relation: str, budget: Budget) -> Sampled:
    budget.shorten(_SECONDS_FOR_A_HOVER)
    answers = cache.answers(relation, budget)
    facts = [*map(str, answers.some(_FACTS_IN_A_HOVER))]
    return Sampled(len(answers), cache.model.notation.by_text(facts, COLUMNS - len("- · Why?")))


def row_on_line(cache: ModelCache, file: str, line: int) -> list[tuple[str, str, tuple[str, ...]]]:
    dialect = cache.model.program.dialect
    return [
        (str(fact), fact.relation, tuple(format_value(value, dialect) for value in fact.values))
        for fact in cache.model.facts_at(file, line, line)
    ]
