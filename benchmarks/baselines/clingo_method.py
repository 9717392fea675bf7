"""Supports by clingo's projected enumeration, with its own acyclicity check.

clingo is handed the closure as a ground program, so it pays for neither evaluation nor grounding.
"""

import time

import clingo

from whydl.base.budget import Stopped


def supports(closure, goal, budget):
    """Yields None once the program is built, then each support. Running out raises `Stopped`."""
    control = clingo.Control(["--models=0", "--project=project", "--warn=none"])
    position = {fact: at for at, fact in enumerate(closure)}
    with control.backend() as backend:
        # Only input facts have a symbol, so that a model shows just its support.
        needed = {
            fact: backend.add_atom(_symbol(position[fact]) if bodies is None else None)
            for fact, bodies in closure.items()
        }
        backend.add_rule([needed[goal]])
        for fact, bodies in closure.items():
            budget.check()
            if bodies is None:
                continue
            picks = [backend.add_atom() for _ in bodies]
            backend.add_rule(picks, [needed[fact]], choice=True)
            backend.add_rule([], [needed[fact], *(-pick for pick in picks)])
            backend.add_weight_rule([], 2, [(pick, 1) for pick in picks])
            for pick, body in zip(picks, bodies, strict=True):
                budget.check()
                for below in body:
                    backend.add_rule([needed[below]], [pick])
                    if closure[below] is not None:
                        backend.add_acyc_edge(position[fact], position[below], [pick])
        backend.add_project([needed[fact] for fact, bodies in closure.items() if bodies is None])
    fact_of = {_symbol(position[fact]): fact for fact, bodies in closure.items() if bodies is None}
    yield None
    with control.solve(yield_=True, async_=True) as handle:
        while True:
            handle.resume()
            if not handle.wait(max(budget.deadline - time.monotonic(), 0.001)):
                raise Stopped("timeout")
            model = handle.model()
            if model is None:
                return
            yield frozenset(map(fact_of.__getitem__, model.symbols(atoms=True)))
            budget.check()


def _symbol(position):
    return clingo.Function("leaf", [clingo.Number(position)])
