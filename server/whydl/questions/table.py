"""The table of questions, which drives the command line, the shell and the editor."""

from typing import TYPE_CHECKING, Any

from whydl import render
from whydl.base.values import TREES
from whydl.questions import Option, Outcome, Question, Settings

if TYPE_CHECKING:
    from whydl.base.budget import Budget
    from whydl.explain.explanation import Explanation
    from whydl.model import Model
    from whydl.render.page import Page
    from whydl.render.steps import Absence
    from whydl.results import Blame, Cut, Membership, WhyNot
    from whydl.results.debugging import Diff, Profile, Uses

TREES_OPTION = Option(
    "trees",
    "unambiguous",
    "which proof trees count: unambiguous (default; a fact is proved one way wherever it occurs),"
    " any, non-recursive (no fact below itself) or minimal-depth",
    "CLASS",
    TREES,
)
_ASSUME = Option(
    "assume",
    (),
    "take the facts of this relation as leaves; may be a glob, auto or none, and be repeated",
    "RELATION",
)
_ONLY = Option("only", (), "remove facts of this relation only; may be repeated", "RELATION")


def _answers(purpose: str = "take the first N answers of a FACT with variables") -> Option:
    return Option("answers", 10, f"{purpose} (default: 10; 0 for all)", "N")


def _why(model: "Model", fact: str, settings: Settings, budget: "Budget") -> "Explanation":
    return model.why(
        fact,
        limit=settings.limit,
        trees=settings.trees,
        minimal=settings.minimal,
        smallest=settings.smallest,
        method=settings.method,
        assume=settings.assume or model.assume or ("auto" if settings.brief else ()),
        budget=budget,
    )


def _why_page(page: "Page", result: "Explanation", settings: Settings) -> "Page":
    from whydl.render.brief.page import brief_page

    if settings.brief:
        return brief_page(page, result, settings.hide, settings.budget)
    return render.text.explanation_page(page, result, absences(settings))


def absences(settings: Settings) -> "Absence | None":
    """What explains the negations of whole proofs, if that was asked for."""
    if not settings.negations:
        return None
    from whydl.render.brief.folded_trees import Reasons

    return Reasons(budget=settings.budget).absence


def _diff_page(page: "Page", result: "Diff", settings: Settings) -> "Page":
    page.heading("What changed?")
    return render.debugging.diff_page(page, result, settings.rows, lambda at: at, settings.brief)


WHY: "Question[Explanation]" = Question(
    "why",
    "list the sets of input facts that prove an answer",
    "Why {}?",
    "answer",
    _why,
    _why_page,
    lambda result, settings: [
        render.objects.explanation(result, settings.proofs, absences(settings))
    ],
    lambda result: Outcome(stopped=None if result.supports else result.stopped),
    options=(
        Option("limit", 10, "list up to N supports per answer (default: 10; 0 for all)", "N"),
        _answers(),
        TREES_OPTION,
        Option("minimal", False, "only supports with no smaller one inside them"),
        Option("smallest", False, "list supports by size"),
        _ASSUME,
        Option("proofs", False, "show a proof of each support"),
        Option("negations", False, "like --proofs, with why each negated atom is absent"),
        Option(
            "hide",
            (),
            "in the brief form, fold the facts of this relation; may be a glob, and be repeated",
            "RELATION",
        ),
        Option("dot", False, "print the proofs for Graphviz"),
        Option(
            "method",
            "auto",
            "sat turns off the backtracking shortcut; the supports are the same",
            choices=("auto", "sat"),
        ),
    ),
    has_forms=True,
    blank=lambda settings: (
        {"trees": settings.trees, "supports": [], "inputs": {}}
        | ({"proofs": []} if settings.proofs else {})
    ),
    offer=("Why?", "answers"),
)

WHY_NOT: "Question[WhyNot]" = Question(
    "why-not",
    "say what is missing for a fact that does not hold",
    "Why not {}?",
    "query",
    lambda model, query, settings, budget: model.why_not(
        query, depth=settings.depth, budget=budget
    ),
    lambda page, result, settings: render.why_not.why_not_page(
        page, result, settings.brief, settings.hide, settings.budget
    ),
    lambda result, settings: [render.objects.why_not(result)],
    lambda result: Outcome("no" if result.holds else "yes", result.stopped),
    options=(
        Option(
            "depth",
            12,
            "follow a missing derived fact for up to N rules (default: 12; at most 100)",
            "N",
        ),
    ),
    has_forms=True,
    blank=lambda settings: {"attempts": [], "suggestions": [], "inputs": {}},
    offer=("Why not?", "no answer"),
)

_CUT: "Question[Cut]" = Question(
    "cut",
    "find the essential facts, and a smallest set whose removal ends an answer",
    "What would remove {}?",
    "answer",
    lambda model, fact, settings, budget: model.cut(
        fact,
        all=settings.all,
        cost=settings.cost,
        limit=settings.limit,
        only=settings.only,
        assume=settings.assume or None,
        budget=budget,
    ),
    lambda page, result, settings: render.cuts.cut_page(page, result),
    lambda result, settings: [render.objects.cut(result)],
    lambda result: Outcome(is_undecided=not (result.cut or result.proved or result.repairs)),
    options=(
        Option("all", False, "one cut that ends every answer of a FACT with variables"),
        Option(
            "cost",
            (),
            "find the cheapest cut: RELATION=N, or a file with a ground fact, a tab and its cost on"
            " each line; may be repeated (default: 1 for each fact)",
            "COST",
        ),
        Option("limit", 1, "list up to N cuts, the cheapest first (default: 1; 0 for all)", "N"),
        _ONLY,
        _ASSUME,
        _answers(),
    ),
    blank=lambda settings: {
        "essential": [],
        "cut": None,
        "cost": None,
        "cuts": [],
        "repairs": [],
        "proved": False,
        "inputs": {},
    },
    offer=("What would remove this?", "one answer"),
    on_lists="What would remove all?",
)

_BLAME: "Question[Blame]" = Question(
    "blame",
    "rank the input facts by how many answers of a query are lost without each",
    "Blame for {}",
    "answers",
    lambda model, query, settings, budget: model.blame(
        query,
        limit=settings.limit,
        only=settings.only,
        assume=settings.assume or None,
        budget=budget,
    ),
    lambda page, result, settings: render.cuts.blame_page(page, result),
    lambda result, settings: render.objects.blame(result),
    lambda result: Outcome(stopped=None if result.ranking else result.stopped),
    options=(
        Option("limit", 10, "list up to N facts (default: 10; 0 for all)", "N"),
        _ONLY,
        _ASSUME,
    ),
    blank=lambda settings: {"lost": None, "answers": [], "proved": False, "inputs": {}},
    on_lists="What is most to blame?",
)

_IS_SUPPORT: "Question[Membership]" = Question(
    "is-support",
    "decide whether a set of facts is a support of an answer",
    "Is this a support of {}?",
    "fact",
    lambda model, fact, settings, budget: model.is_support(
        fact, settings.set, trees=settings.trees, assume=settings.assume or None, budget=budget
    ),
    lambda page, result, settings: render.text.membership_page(page, result),
    lambda result, settings: [render.objects.membership(result)],
    lambda result: Outcome("no" if result.is_support is False else "yes", result.stopped),
    options=(
        Option("set", None, "a file of ground facts", "FILE"),
        Option("proofs", False, "a yes has its proof anyway"),
        _answers(),
        TREES_OPTION,
        _ASSUME,
    ),
    subjects=1,
    blank=lambda settings: {
        "trees": settings.trees,
        "is_support": None,
        "reason": "stopped",
        "inputs": {},
    },
)

_PROFILE: "Question[Profile]" = Question(
    "profile",
    "count each rule's facts, and name the slow rules and the dry ones",
    "Profile of {}",
    "program",
    lambda model, _, settings, budget: model.profile(budget=budget),
    lambda page, result, settings: render.debugging.profile_page(page, result, settings.rows),
    lambda result, settings: render.debugging.profile_objects(result),
    lambda result: Outcome("yes", result.stopped, result.problems),
    has_forms=True,
    offer=("Profile the rules", "rule"),
)

_USES: "Question[Uses]" = Question(
    "uses",
    "say what a fact helps to derive, and what would change without it",
    "Uses of {}",
    "answer",
    lambda model, fact, settings, budget: model.uses(fact, budget=budget),
    lambda page, result, settings: render.debugging.uses_page(
        page, result, settings.answers or None
    ),
    lambda result, settings: [render.debugging.uses_object(result, settings.answers or None)],
    lambda result: Outcome("yes", result.stopped, result.problems),
    options=(_answers("bound each list, and the answers taken of a FACT with variables"),),
    subjects="+",
    blank=lambda settings: {"used_by": [], "totals": {"used_by": 0}, "inputs": {}},
    offer=("What is this used for?", "fact"),
)

_DIFF: "Question[Diff]" = Question(
    "diff",
    "list the answers that differ from an old version's, with their causes",
    "Changes against {}",
    "versions",
    lambda model, versions, settings, budget: model.diff(
        *versions, answers=settings.answers, budget=budget
    ),
    _diff_page,
    lambda result, settings: render.debugging.diff_objects(result),
    lambda result: Outcome(
        "no" if result else "unknown" if result.unknown else "yes", result.stopped, result.problems
    ),
    options=(_answers("find the causes of N answers"),),
    has_forms=True,
)

QUESTIONS: list[Question[Any]] = [WHY, WHY_NOT, _CUT, _BLAME, _IS_SUPPORT, _PROFILE, _USES, _DIFF]


def question_named(name: str) -> Question[Any] | None:
    """By its name on the command line, or in the editor."""
    return next((each for each in QUESTIONS if name in (each.name, each.kind)), None)
