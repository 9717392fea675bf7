"""What a worker keeps from one version of a program to the next."""

import pytest

from tests.lsp.programs import DIAMOND, PATHS
from whydl.base.budget import Budget
from whydl.base.values import Dialect
from whydl.lsp.state.include_index import stamp_of
from whydl.lsp.worker.jobs import run
from whydl.lsp.worker.model_cache import ModelCache
from whydl.lsp.worker.protocol import Count, Job, Snapshot

PROGRAM = f"{PATHS}source(X) :- path(X, _).\n"


@pytest.mark.parametrize(
    ("text", "unsaved", "renewed"),
    [
        (f"% a comment\n{PROGRAM}?- path(1, X).\n", None, set()),
        (PROGRAM.replace("path(X, _)", "path(_, X)"), None, {"source"}),
        (PROGRAM + "path(X, X) :- edge(X, _).\n", None, {"path", "source"}),
        (PROGRAM, "1\t2\n", {"edge", "path", "source"}),
    ],
)
def test_an_edit_renews_only_the_relations_that_it_can_affect(tmp_path, text, unsaved, renewed):
    main, facts = str(tmp_path / "a.dl"), tmp_path / "edge.facts"
    facts.write_text(DIAMOND)
    cache = ModelCache()

    def tables(text, unsaved):
        files = {str(facts): unsaved or stamp_of(str(facts))}
        snapshot = Snapshot(main, Dialect.TEXTBOOK, {main: text}, str(tmp_path), None, files)
        run(cache, Job(0, snapshot, Count("source(X)"), None, None), Budget())
        return dict(cache.model.database.tables)

    before, after = tables(PROGRAM, None), tables(text, unsaved)
    assert {name for name in after if after[name] is not before[name]} == renewed
