"""`cut --all`, `--cost` and `--limit`, and `blame`. Their results are held in tests/explain."""


def test_a_joint_cut_is_one_object_with_its_costs(whydl, folder):
    (folder / "costs.tsv").write_text("edge(1, 2)\t9\nedge(2, 4)\t0.5\n")
    ask = "cut", "reach.dl", "path(_, 4)", "--all", "--json"
    (one,) = whydl(*ask, "--cost", "edge=2", "--cost", "costs.tsv", "--limit", "0").objects
    assert one["cuts"] == [one["cut"]] == [["edge(2, 4)", "edge(3, 4)"]]
    assert (one["cost"], one["answers"], one["proved"], one["cuts_complete"]) == (
        2.5,
        3,
        True,
        True,
    )


def test_a_bad_cost_is_shown_on_its_line(whydl, folder):
    (folder / "costs.tsv").write_text("edge(1, 2)\t9\nedge(2, 4)\t-3\n")
    result = whydl("cut", "reach.dl", "path(1, 4)", "--cost", "costs.tsv")
    assert (result.status, result.out) == (2, "")
    assert result.err.startswith("costs.tsv:2:12: error: '-3' is negative")


def test_blame_is_an_object_for_each_fact(whydl):
    found = whydl("blame", "reach.dl", "path(1, _)", "--json").objects
    assert [(each["fact"], each["lost"], each["answers"]) for each in found] == [
        ("edge(1, 2)", 1, ["path(1, 2)"]),
        ("edge(1, 3)", 1, ["path(1, 3)"]),
    ]
    assert "No input fact is to blame alone" in whydl("blame", "reach.dl", "path(1, 4)").out


def test_a_query_with_no_answer_is_a_no(whydl):
    for command in ["blame"], ["cut", "--all"]:
        result = whydl(*command, "reach.dl", "path(4, _)")
        assert result.status == 1 and "has no answer" in result.out
