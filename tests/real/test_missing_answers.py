"""On a large analysis, the first screen of a why-not says what its maintainer would."""

import runpy

import whydl
from tests.real.codebases import working_copy
from tests.real.test_codebases import DDISASM_FUNCTORS, ddisasm  # noqa: F401
from whydl.render.page import Page
from whydl.render.why_not import why_not_page


def test_ddisasm_starts_no_block_inside_an_instruction_since_nothing_leads_there(ddisasm):  # noqa: F811
    main, facts, _ = ddisasm
    model = whydl.load(main, facts, functors=runpy.run_path(DDISASM_FUNCTORS), lazy=True)
    inside = "code_in_block(b, b), next(b, n), ea = b + 1, ea < n, possible_ea(ea)"
    addresses = (answer.values[0] + 1 for answer in model.answers(f"{inside}, !next(_, ea)"))
    address = min(addresses)
    for question in f"block({address})", f"code_in_block({address}, _)":
        lines = why_not_page(Page(), model.why_not(question), brief=True).lines
        assert lines[2] == f"// Likeliest cause: possible_target({address}) is not derived,"
        assert len(lines) < 25


def first_lines(model, question):
    return " ".join(why_not_page(Page(), model.why_not(question), brief=True).lines[2:5])


def test_vandal_blames_no_arbitrary_statement(tmp_path):
    model = whydl.load(working_copy("vandal", tmp_path))
    assert 'op(_, "ORIGIN") is not in the input' in first_lines(model, "originUsed(_)")
    cause = first_lines(model, 'reentrantCall("0x512")')
    assert "gasVar) is not derived" in cause and 'So gassy("0x512", ' in cause


def test_cclyzer_names_no_gap_that_its_repair_leaves_open(tmp_path):
    model = whydl.load(working_copy("subset", tmp_path), lazy=True)
    result = model.why_not(
        'subset.ptr_points_to(_, "*null*", _, "*stack_alloc@main[i32* %retval]")'
    )
    assert not result.holds and not result.gaps
