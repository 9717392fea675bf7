"""What a caller sees of the Python API: names, signatures and results."""

import inspect
import pkgutil
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import whydl
from whydl import problems
from whydl.program import load_program

CALLS = {}
CALLS["705bfee"] = """
model.answers('path("b", x)')
model.answers("edge")[1:2]
model.answers("path", timeout=60) == list(model.answers("path", budget=whydl.Budget()))
whydl.load("write.dl").answers("tree")[0].values
whydl.load("write.dl").answers("nested")
[model.holds('path("a", x)'), model.holds('path("d", "a")')]
model.why('path("b", "d")', limit=5, trees="any", minimal=True, method="sat")
model.why('path("a", "c")', smallest=True, limit=1)
model.why('path("A", "b")')
[len(support) for support in model.why('path("a", "c")', smallest=True).more(2, whydl.Budget())]
str(next(iter(model.why('path("b", "d")'))).proof)
shop.why('lowest(3)')
shop.why('dear("jam")')
shop.why_not('dear("ham")', depth=2)
whydl.loads("p(X) :- q(X). q(1).").why_not("p(2)").suggestions
model.cut('path("a", "d")', only="edge")
model.is_support('path("a", "b")', ['edge("a", "b")'], trees="any")
model.is_support('path("a", "b")', Path("ground.dl"))
[model.rewrite("two").text(), model.rewrite("two", trees="any").sql()]
model.near_misses('edge("A", "b")')
[model.size("path"), whydl.load("reach.dl", lazy=True).size("path"), model.files("edge")]
whydl.load("extra-columns/p.dl").problems
whydl.load(Path("reach.dl"), "other", dialect="souffle", timeout=60).answers("path")
whydl.load("reach.dl", {"edge": [("p", "q")]}).answers("edge")
whydl.load("macros.dl", include_dirs=["lib"], macros={"SIZE": "7", "ON": "1"}).answers("big")
whydl.loads("p(X) :- q(X).", {"q": [(1,)]}, dialect="textbook", lazy=True).answers("p")
whydl.load("syntax/p.dl")
whydl.load("endless.dl", timeout=0.05)
model.answers("pth(x, y)")
model.why("path(x, y)")
model.why('path("a", "b")', trees="tall")
load_program("wrong-arity/p.dl").problems
whydl.Model(load_program("reach.dl"), "other").evaluate(None, ["path"]).size("path")
whydl.Model(load_program("no/p.dl", ".decl edge(a: symbol, b: symbol) .input edge"), working_dir="other").answers("edge")
whydl.Model(load_program("reach.dl"), read={"edge.facts": "u\\tv"}.get).answers("path")
whydl.Model(load_program("p.lp", read={"p.lp": "p(1)."}.get)).answers("p")
[(m := whydl.load("reach.dl")).update(load_program("reach.dl"), "other"), m.answers("path")]
[model.program.path, list(model.program.relations), len(model.program.rules)]
[model.relation("path").name, model.relation("path").kinds, model.relation("path").doc]
model.facts_at("edge.facts", 2, 2)
[model.query('path("a",x)').text, model.spelling('path("a","b")'), model.holds(model.query("two"))]
[model.is_ground('path("a", x)'), model.is_evaluated("path")]
[type(model.fact_number('path("a", "b")')).__name__, model.fact_number('path("d", "a")')]
[model.database is not None, model.graph is not None]
"""  # noqa: E501
CALLS["acb9213"] = """
whydl.load("project/main.dl").answers("small")
whydl.load("trusted/main.dl", trust=True).answers("big")
whydl.load("functor.dl", functors={"double": lambda x: 3 * x}).answers("big")
whydl.load("functor.dl", functors=["double.py"], word_size=32).answers("big")
[fact.is_given for fact in next(iter(whydl.load("functor.dl", given="finished").why("big(4)")))]
whydl.load("functor.dl").answers("big")
whydl.load("chosen.dl").why_not('seat("ann", 2)').barriers
whydl.load("chosen.dl").answers("seat")[0].chosen_for
next(iter(shop.why("lowest(3)"))).aggregated
[(e := model.why('path("a", "c")', smallest=True, limit=1)), e.bounds, e.proved]
[[rule.line, rule.derives, rule.dry, rule.facts] for rule in whydl.load("dry.dl").profile().rules]
model.uses('edge("b", "c")')
whydl.load("dry.dl").diff(shop, "dear", answers=1)
bool(model.diff(model))
whydl.loads("p(1). :- p(1).").violations()
model.shell(["relations"])
"""

# The attributes of the results that are not tuples.
ATTRIBUTES = {
    "Fact": "relation values is_input file line label",
    "Explanation": "holds supports complete has_more stopped conditional near_misses",
    "Support": "facts proved proof",
    "Proof": "root nodes",
    "WhydlError": "problems",
    "Stopped": "reason",
    "ValueError": "",
}


def observe(releases):
    model, shop = whydl.load("reach.dl"), whydl.load("shop.dl")
    names = {"whydl": whydl, "load_program": load_program, "Path": Path}
    seen = {}
    for call in (line for each in releases for line in CALLS[each].strip().splitlines()):
        try:
            result = eval(call, names | {"model": model, "shop": shop})
        except (whydl.WhydlError, whydl.Stopped, ValueError) as error:
            result = error
        seen[call] = _plain(result)
    public = {name: getattr(whydl, name) for name in whydl.__all__}
    seen["whydl.__all__"] = dict.fromkeys(public, True)
    members = {f"Model.{name}": getattr(whydl.Model, name) for name in dir(model) if name[0] != "_"}
    members |= {name: public[name] for name in ("Model", "Budget", "load", "loads")}
    members |= {f"Budget.{name}": getattr(whydl.Budget, name) for name in ["cancel"]}
    members |= {f"Explanation.{n}": getattr(whydl.Explanation, n) for n in ["more", "close"]}
    members |= {"Proof.node": whydl.Proof.node, "load_program": load_program}
    seen |= {f"the signature of {name}": _signature(member) for name, member in members.items()}
    return seen | {"the codes of problems": _codes()}


def _plain(value):
    """As JSON. The wording of a problem is left out, since it may improve."""
    kind = type(value).__name__
    if kind == "Explanation":
        list(value)
    if kind in ATTRIBUTES:
        fields = {name: _plain(getattr(value, name)) for name in ATTRIBUTES[kind].split()}
        return {kind: str(value) if kind == "Fact" else True} | fields
    if kind == "Problem":
        value = value._replace(message=bool(value.message), fix=None)
    if hasattr(value, "_fields"):
        return {kind: True} | {name: _plain(field) for name, field in value._asdict().items()}
    is_list = isinstance(value, Sequence) and not isinstance(value, str)
    return [*map(_plain, value)] if is_list else value


def _signature(member):
    """Each parameter's position and default, and which must be given."""
    if not callable(member):
        return "attribute"
    parameters = inspect.signature(member).parameters.values()
    seen = {"required": [each.name for each in parameters if each.default is each.empty]}
    for position, each in enumerate(parameters):
        seen[each.name] = {} if each.kind == each.KEYWORD_ONLY else {"position": position}
        if isinstance(each.default, str | int):
            seen[each.name]["default"] = each.default
    return seen


def _codes():
    names = (module.name for module in pkgutil.iter_modules(problems.__path__))
    values = (v for name in names for v in vars(import_module(f"whydl.problems.{name}")).values())
    codes = sorted(f"{v.name}: {v.severity}" for v in values if isinstance(v, problems.Code))
    return dict.fromkeys(codes, True)
