"""whydl with one more question, which has only what any new question needs."""

from typing import NamedTuple

from whydl import cli
from whydl.model import Model
from whydl.questions import Option, Outcome, Question
from whydl.questions.table import QUESTIONS


class Height(NamedTuple):
    fact: str
    levels: int
    most: int


def height(model, fact, most, budget):
    (depth,) = model.graph.depths([model.fact_number(fact)], budget)
    return Height(model.spelling(fact), depth, most)


def height_page(page, result, settings):
    page.heading(f"{result.fact} has a proof of {result.levels} levels, of {result.most} allowed.")


Model.height = height

QUESTIONS.append(
    Question(
        "how-high",
        "give the height of an answer's lowest proof",
        "Height of {}",
        "answer",
        lambda model, fact, settings, budget: model.height(fact, settings.most, budget),
        height_page,
        lambda result, settings: [result._asdict()],
        lambda result: Outcome("yes" if result.levels <= result.most else "no"),
        options=(Option("most", 5, "fail if it is higher than this", "N"),),
        offer=("How high is this?", "one answer"),
    )
)

# The editor's worker imports this file again, under another name.
if __name__ == "__main__":
    cli.main()
