"""`--assume`, and `assume` in a project."""

from tests.explain.test_assumptions import LOOP
from whydl import api

FILES = {"p.lp": LOOP}


def project(*globs):
    return {"whydl.toml": f'[[program]]\nmain = "p.lp"\nassume = {list(globs)}\n', **FILES}


def test_json_lists_the_relations_and_marks_the_leaves(whydl):
    files = {"set.lp": "left(a). edge(a, b).", **FILES}
    for command in ["why"], ["cut", "--only", "left"], ["is-support", "--set", "set.lp"]:
        result = whydl(*command, "p.lp", "at(b)", "--assume", "l*", "--json", files=files)
        (found,) = result.objects
        assert result.status == 0 and found["assumed"] == ["left"]
        marked = {fact for fact, about in found["inputs"].items() if about.get("assumed")}
        assert "left(a)" in marked and all(fact.startswith("left") for fact in marked)


def test_a_circular_fact_is_in_no_support(whydl):
    files = {"set.lp": "left(e). edge(e, b).", **FILES}
    result = whydl("is-support", "p.lp", "at(b)", "--set", "set.lp", "--assume=left", files=files)
    assert result.status == 1 and "left(e)" in result.out


def test_a_project_gives_the_default_and_spares_the_relation_asked_about(whydl):
    def assumed(*arguments):
        (found,) = whydl("why", "p.lp", *arguments, "--json", files=project("left")).objects
        return found.get("assumed")

    assert assumed("at(b)") == ["left"]
    assert assumed("at(b)", "--assume", "none") is assumed("left(b)") is None
    assert api.load("p.lp").why("at(b)").assumed == ("left",)
    assert api.load("p.lp").why("at(b)", assume=()).assumed == ()


def test_a_glob_that_matches_nothing_is_located(whydl):
    for command in ["why", "p.lp", "at(b)"], ["check", "p.lp"]:
        result = whydl(*command, files=project("left", "rigth*"))
        assert result.status and "whydl.toml:3:1: error: cannot assume rigth*" in result.err
    assert whydl("why", "p.lp", "at(b)", "--assume", "rigth*").status == 2


def test_the_words_auto_and_none_are_no_globs(whydl):
    assert whydl("check", "p.lp", files=project("auto", "none")).status == 0
