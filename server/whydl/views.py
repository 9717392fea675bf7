"""A result of the Python API as text, as HTML, as a drawing and as a table."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from whydl.base.budget import Budget
from whydl.explain.answers import Answers
from whydl.explain.explanation import Explanation
from whydl.facts.tables import library
from whydl.facts.tables.writing import arrow_table, pandas_frame
from whydl.questions import Settings
from whydl.questions.table import question_named
from whydl.render.brief.folded_trees import Reasons, rule_rows
from whydl.render.drawing import Drawing, drawn
from whydl.render.html import html
from whydl.render.page import Page, count, fact_row, first_rows
from whydl.render.tree import Formula
from whydl.results import Blame, Proof, Support
from whydl.results.debugging import Profile

# A page lists this many supports, and this many rows of any other list, as a terminal does.
_SUPPORTS = 10
_ROWS = 20
# The lines of a proof that a drawing has room for.
_BOXES = 16
_RULE_COLUMNS = {"text": "string", "file": "string", "line": "int64", "derives": "int64"}


class View:
    def __init__(self, result: Any) -> None:
        self._result = result
        self._notation, self._hide = result.look
        self._budget = Budget()

    def text(self) -> str:
        if (page := self._page()).has_folds and not isinstance(self._result, Answers | Support):
            page.add()
            page.comment("+ marks a fold. Ask why or why_not of it, or open it in a notebook.")
        return page.text.rstrip("\n")

    def html(self) -> str:
        return html(self._page(), self._budget)

    def drawing(self) -> Drawing:
        tree = Reasons(self._hide, self._budget).proof(self._result, room=_BOXES)
        return drawn(tree, self._notation)

    def _page(self) -> Page:
        result, page = self._result, Page(notation=self._notation)
        page.explains_folds = False
        if isinstance(result, Answers):
            page.heading(f"{count(len(result), 'answer')} to ", Formula(result.query.text))
        elif isinstance(result, Support):
            page.heading(f"A support of {count(len(result), 'fact')}")
        if isinstance(result, Answers | Support):
            page.table(first_rows(map(fact_row, result), len(result), _ROWS, "facts"))
        elif isinstance(result, Proof):
            rules = rule_rows(page.table([Reasons(self._hide, self._budget).proof(result)]))
            page.add()
            page.table(rules)
        else:
            if isinstance(result, Explanation):
                list(islice(result, _SUPPORTS))
                result.look_ahead(self._budget)
            names = {"Explanation": "why", "WhyNot": "why-not", "Membership": "is-support"}
            question = question_named(names.get(name := type(result).__name__, name.lower()))
            assert question
            defaults = {option.name: option.default for option in question.options}
            own = {"brief": True, "hide": self._hide, "rows": _ROWS, "budget": self._budget}
            question.page(page, result, Settings(**defaults | own))
        return page

    def table(self, package: str) -> Any:
        wanted = library(package, f"to_{package.removeprefix('py')}()")
        table = self._arrow(library("pyarrow", "a table"))
        if package == "pandas":
            return pandas_frame(table)
        return wanted.from_arrow(table) if package == "polars" else table

    def _arrow(self, arrow: Any) -> Any:
        def columns(items: Sequence[object], types: dict[str, str]) -> dict[str, Any]:
            return {n: arrow.array([getattr(i, n) for i in items], t) for n, t in types.items()}

        def of_facts(facts: Sequence[Any]) -> dict[str, Any]:
            rest = columns(facts, {"relation": "string", "file": "string", "line": "int64"})
            return {"fact": arrow.array(facts, "string"), **rest}

        result = self._result
        if isinstance(result, Answers):
            return arrow_table(result.columns, *result.encoded())
        if isinstance(result, Profile):
            types = _RULE_COLUMNS | {"seconds": "float64", "empty_at": "string"}
            return arrow.table(columns(result.rules, types)).rename_columns({"text": "rule"})
        if isinstance(result, Blame):
            facts = of_facts([each.fact for each in result.ranking])
            return arrow.table(
                facts | columns(result.ranking, {"lost": "int64", "checked": "bool"})
            )
        supports = [result] if isinstance(result, Support) else list(result)
        numbers = [number for number, each in enumerate(supports, 1) for _ in each.facts]
        facts = of_facts([fact for each in supports for fact in each.facts])
        return arrow.table({"support": arrow.array(numbers, "int64"), **facts})
