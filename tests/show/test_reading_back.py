"""What a page shows is unambiguous, reads back as the same fact, and is found by a search."""

import random
from collections import Counter

import pytest

import whydl
from whydl.base.budget import Budget
from whydl.base.values import quote
from whydl.lsp.worker.searching import words_of
from whydl.render.brief.page import brief_page
from whydl.render.page import Page
from whydl.results import Fact
from whydl.show.searching import Search

RULES = """\
.type Address <: unsigned
.type Inner <: Address
.type Person <: symbol
.type Place <: symbol
.type Thing = Person | Place
.type Pair = [at: Inner, who: Person]
.type Tree = Leaf {} | Fork { at: Address, thing: Thing }
.decl called(who: Person, name: symbol)
.decl label(place: Place, name: symbol)
.decl title(id: number, name: symbol)
.decl row(at: Inner, thing: Thing, text: symbol, id: number, pair: Pair, tree: Tree)
.decl narrow(thing: Thing, text: symbol)
.decl both(at: Address, text: symbol, id: number)
narrow(thing, text) :- row(_, thing, text, _, _, _).
both(at, text, id) :- row(at, _, _, id, _, _), narrow(_, text), !row(at, _, text, 7, _, _), at > 9.
"""
SETTINGS = [
    'Address = "hex"',
    'Person = { names = "called" }',
    'Place.names = "label"',
    '"row.id" = { names = "title" }',
    'both.id = "hex"',
    'symbol.prefixes = { a = "http://example.org/", ab = "http://example.org/terms#", "" = "x" }',
]
WORDS = ["http://example.org/", "terms#", "AbstractSingletonProxy", "org.example.analysis.", "x"]
WORDS += ["a:b", "…", '"', "\\", " (", ")", ", ", "‹", "›", "é", "0x1f", "=", "\n", "aaaaaaaaaaaa"]


def random_project(seed, folder):
    rng = random.Random(seed)
    stems = ["".join(rng.choices(WORDS[:4], k=4)) for _ in range(2)]

    def symbol():
        parts = rng.choices(WORDS, k=rng.randint(1, 2))
        return quote("".join(rng.sample([*parts, *stems], k=rng.randint(1, len(parts) + 2))))

    people, places = ([symbol() for _ in range(5)] for _ in range(2))
    names = ['"Ann"', '"Ann"', '"Bo"', '"Ann (1)"', symbol(), people[0]]
    facts = [f"called({each}, {rng.choice(names)})" for each in rng.choices(people, k=4)]
    facts += [f"label({each}, {rng.choice(names)})" for each in places[:3]]
    facts += [f"title({each}, {rng.choice(names)})" for each in (1, 2, -20)]
    for _ in range(8):
        at, thing = rng.choice([0, 10, 16, 4096, 2**64 - 1]), rng.choice(people + places)
        pair = rng.choice(["nil", f"[{at}, {rng.choice(people)}]"])
        tree = rng.choice(["$Leaf()", f"$Fork({rng.randrange(99)}, {rng.choice(places)})"])
        id_ = rng.choice([1, 2, -20, 7, -(2**63)])
        facts.append(f"row({at}, {thing}, {symbol()}, {id_}, {pair}, {tree})")
    (folder / "p.dl").write_text(RULES + "".join(f"{each}.\n" for each in facts), encoding="utf-8")
    show = "\n".join(rng.sample(SETTINGS, k=rng.randint(3, len(SETTINGS))))
    (folder / "whydl.toml").write_text(f'[[program]]\nmain = "p.dl"\n[program.show]\n{show}\n')
    return folder / "p.dl"


def shown_facts(model, rng):
    """Each fact of some pages and of a hover with its words, one page at a time."""
    rows = [fact for name in model.program.relations for fact in model.answers(name)[:8]]
    yield list(zip(rows, model.notation.by_text(rows).values(), strict=True))
    yield list(zip(rows, model.notation.by_text(rows, 60).values(), strict=True))
    answers = list(model.answers("both"))
    for fact in rng.sample(answers, k=min(2, len(answers))):
        explanation = model.why(fact, limit=2)
        explanation.more(2)
        page = brief_page(Page(notation=model.notation), explanation)
        cells = (cell for line in page.laid_out() for cell in line.cells)
        yield [(part, text) for text, _, part in cells if isinstance(part, Fact)]


def test_what_is_shown_reads_back_as_the_same_fact(tmp_path):
    forms = Counter()
    # The last has a symbol inside a record that looks like a prefixed one.
    for seed in (*range(12), 43):
        path = random_project(seed, tmp_path)
        model, other = whydl.load(path), whydl.load(path, lazy=True)
        for page in shown_facts(model, random.Random(seed)):
            meant = {}
            for fact, text in page:
                assert meant.setdefault(text, fact) == fact, (seed, text)
            for text, fact in meant.items():
                assert list(other.answers(text)) == [fact], (seed, text)
                assert other.is_ground(text), (seed, text)
                marks = ["0x", "‹Bo›", "‹Ann (", "ab:", ':"', "at=", ", …)"]
                forms.update(mark for mark in marks if mark in text and mark not in fact)
                forms["cut"] += text.count("…") > fact.count("…") + text.endswith(", …)")
    assert len(forms) == 8 and min(forms.values()) >= 5, forms


@pytest.mark.parametrize("seed", [0, 1, 2, 6])
def test_each_shown_value_finds_its_fact(tmp_path, seed):
    model = whydl.load(random_project(seed, tmp_path))
    search, places, answers = Search(model.notation), model.notation.places, model.answers("row")
    for fact, text in model.notation.by_text(list(answers)).items():
        (atom,) = places.scan(text)[1]
        for start, end in atom.arguments:
            column, _, value = text[start:end].strip().partition("=")
            if "\\" not in value and (value[0] not in "[$" or not set('"‹') & set(value)):
                found = search.holding(answers, words_of(value), Budget())
                assert fact in found, (column, value)
