"""Every reason for a Datalog answer.

    model = whydl.load("reach.dl", facts="data")
    for support in model.why("path(1, 4)"):
        print(support.facts, support.proof)

Names are imported on first use, so that `whydl --help` and the language server start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from whydl.api import Model, load, loads
    from whydl.base.budget import Budget, Stopped
    from whydl.base.threads import use_threads
    from whydl.base.values import Branch
    from whydl.explain.answers import Answers
    from whydl.explain.explanation import Explanation
    from whydl.problems import Problem, Span, WhydlError
    from whydl.results import (
        Attempt,
        Barrier,
        Blame,
        Blamed,
        Bounds,
        Condition,
        Cut,
        Doubt,
        Fact,
        Finding,
        Gap,
        Location,
        Membership,
        NearMiss,
        Proof,
        ProofNode,
        Repair,
        Support,
        WhyNot,
    )
    from whydl.results.debugging import (
        Cause,
        Change,
        Diff,
        DryLiteral,
        Profile,
        RuleEdit,
        RuleProfile,
        Uses,
    )

__version__ = "0.1.0"

__all__ = [
    "Answers",
    "Attempt",
    "Barrier",
    "Blame",
    "Blamed",
    "Bounds",
    "Branch",
    "Budget",
    "Cause",
    "Change",
    "Condition",
    "Cut",
    "Diff",
    "Doubt",
    "DryLiteral",
    "Explanation",
    "Fact",
    "Finding",
    "Gap",
    "Location",
    "Membership",
    "Model",
    "NearMiss",
    "Problem",
    "Profile",
    "Proof",
    "ProofNode",
    "Repair",
    "RuleEdit",
    "RuleProfile",
    "Span",
    "Stopped",
    "Support",
    "Uses",
    "WhyNot",
    "WhydlError",
    "load",
    "loads",
    "use_threads",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in __all__:
            light = "problems", "base.budget", "base.threads", "base.values", "results"
            for module in (*light, "api", "model", "explain.explanation", "results.debugging"):
                if hasattr(found := import_module(f"whydl.{module}"), name):
                    return getattr(found, name)
        raise AttributeError(f"module 'whydl' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
