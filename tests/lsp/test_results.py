"""From a checkout beside a finished run to the reason for one of its rows."""

from tests.lsp.test_projects import expect_listed, fixes, save

MAIN = """\
.comp Small { .decl most(n: number) most(9). }
#ifdef FAST
.init arch = Small
#endif
.functor valid(n: number): number
.decl byte, unused(n: number)
$0.input byte, unused
.decl code(n: number)
.output code
code(n) :- byte(n), @valid(n) = 1, arch.most(m), n < m.
//?- code(4).
"""


def test_two_quick_fixes_lead_to_a_proof_through_the_run(editor):
    editor.write("run/debug/byte.facts", "4\n5\n")
    editor.write("run/debug/unused.csv", "")
    editor.write("run/debug/code.csv", "4\n")
    main = editor.open("src/datalog/main.dl", MAIN)
    save(
        fixes(editor, main._replace(cursor=main.at("arch.most")))[
            'Create whydl.toml with the macro FAST = "1"'
        ]
    )
    (missing,) = expect_listed(editor, main, "missing-facts")[:1]
    assert "run/debug holds a finished run" in missing.message
    title, edit = next(iter(fixes(editor, main._replace(cursor=missing.range.start)).items()))
    assert title == 'Add the finished run in "run/debug" to whydl.toml'
    save(edit)
    expect_listed(editor, main)
    editor.hover(main, main.at("code(4)", 1), "byte(4)")
    assert "not checked" in editor.act(main, "Why", main.at("code(4)", 1)).text


def test_a_rule_that_was_edited_since_the_run_is_warned_of(editor):
    editor.write("out/big.csv", "7\n")
    editor.configure(results={"main.dl": "out"})
    text = ".decl n, big(x: number)\nn(7). n(3).\n.output big\nbig(x) :- n(x), x > 5.\n"
    main = editor.open("main.dl", text)
    editor.expect_lenses(main, "1 answer")
    main = editor.change(main, text.replace("x > 5", "x > 2"))
    (warning,) = expect_listed(editor, main, "run-does-not-fit")
    assert warning.range.start.line == 3 and "edited since the run" in warning.message
    editor.write("out/big.csv", "3\n7\n")
    editor.expect_lenses(main, "2 answers")
    expect_listed(editor, main)
