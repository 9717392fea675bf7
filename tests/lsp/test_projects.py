"""Programs that need macros, include folders or an includer, and the `whydl.toml` that says so."""

import pytest
from lsprotocol import types

from tests.lsp.editor import Document, path_of
from tests.lsp.features.asking import applied, definition, edited, places, rename

Severity = types.DiagnosticSeverity

LIMITS = """\
#ifdef METRIC
.decl limit(n: number)
limit(50).
#elif defined(IMPERIAL)
.decl limit(n: number)
limit(30).
#else
#error "build with -M METRIC or -M IMPERIAL"
#endif
#include "rules.dl"
"""
FINES = """\
.decl speed(n: number)
speed(40). speed(70).
.decl fined(n: number)
.output fined
fined(n) :- speed(n), $0limit(m), n > m.
"""
ENGINE = """\
.comp Small { .decl cap(n: number) cap(3). }
.comp Engine<Size> {
  .init size = Size
#include "body.dl"
}
.init engine = Engine<SIZE>
"""
BODY = "$0.decl load(n: number)\n.output load\nload(n) :- size.cap(n).\n"


def project(*lines):
    return "\n".join(["version = 1", "[[program]]", 'main = "main.dl"', *lines, ""])


def listed(diagnostics):
    """The codes of those that a Problems panel lists."""
    return [each.code for each in diagnostics if each.severity != Severity.Hint]


def expect_listed(editor, document, *codes):
    return editor.diagnostics(document, lambda found: listed(found) == list(codes))


def answers(editor, document, count):
    (lens,) = editor.expect_lenses(document, count)
    return editor.choose([lens], count).text


def fixes(editor, document):
    actions = editor.actions(document)
    return {each.title: each.edit for each in actions if isinstance(each, types.CodeAction)}


def save(edit):
    """Apply an edit to the files, as an editor would."""
    for change in edit.document_changes:
        if isinstance(change, types.CreateFile):
            path_of(change.uri).touch(exist_ok=False)
        else:
            path = path_of(change.text_document.uri)
            path.write_text(edited(path.read_text(), change.edits))


def test_an_included_file_gets_its_programs_macros(editor):
    editor.write("whydl.toml", project('macros = { METRIC = "1" }'))
    editor.write("main.dl", LIMITS)
    rules = editor.open("rules.dl", FINES)
    assert editor.diagnostics(rules) == []
    assert "fined(70)." in answers(editor, rules, "1 answer")
    assert places(definition(editor, rules)) == ["main.dl:1:6"]
    assert ".decl most(" in applied(rename(editor, rules, "most"))["main.dl"]


def test_changes_to_the_project_are_followed_saved_or_not(editor):
    editor.write("main.dl", LIMITS)
    rules = editor.open("rules.dl", FINES)
    expect_listed(editor, rules, "unknown-relation")
    editor.write("whydl.toml", project("macros = { METRIC = 1 }"))
    editor.expect_lenses(rules, "1 answer")
    toml = editor.change(editor.open("whydl.toml"), project("macros = { IMPERIAL = 1 }"))
    editor.expect_lenses(rules, "2 answers")
    editor.close(toml.uri)
    editor.expect_lenses(rules, "1 answer")
    path_of(toml.uri).unlink()
    expect_listed(editor, rules, "unknown-relation")


def test_a_mistake_in_the_project_shows_there_and_nowhere_else(editor):
    editor.write("main.dl", LIMITS)
    path = editor.write("whydl.toml", project("macros = { METRIC = 1 }"))
    rules = editor.open("rules.dl", FINES)
    editor.expect_lenses(rules, "1 answer")
    editor.write("whydl.toml", project("macros = { METRIC = "))
    (error,) = editor.diagnostics(Document(path.as_uri(), ""), bool)
    assert (error.code, error.range.start.line) == ("bad-project", 3)
    assert "not valid TOML: invalid value" in error.message
    editor.expect_lenses(rules, "1 answer (out of date)")
    assert editor.diagnostics(rules) == []


def test_a_misspelt_key_has_a_fix(editor):
    editor.write("main.dl", "")
    toml = editor.open("whydl.toml", project('$0fatcs = "data"'))
    (warning,) = editor.diagnostics(toml)
    assert toml.under(warning.range) == "fatcs"
    assert 'facts = "data"' in applied(fixes(editor, toml)["Change to facts"])["whydl.toml"]


def test_facts_and_include_folders_and_a_setting_above_them(editor):
    editor.write("whydl.toml", project('include = ["lib"]', 'facts = "one"'))
    editor.write("lib/edges.dl", ".decl edge(n: number)\n.input edge\n")
    editor.write("one/edge.facts", "1\n")
    editor.write("two/edge.facts", "1\n2\n")
    main = editor.open("main.dl", '#include "edges.dl"\n.output edge\n')
    editor.expect_lenses(main, "1 answer")
    editor.configure(facts={"main.dl": "two"})
    editor.expect_lenses(main, "2 answers")


def test_ignored_codes_are_left_out(editor):
    main = editor.open("main.dl", "e(1). p(X) :- e(X). p(X) :- p(X), p(X).")
    expect_listed(editor, main, "recursive-rule", "non-linear-rule")
    editor.write("whydl.toml", project('ignore = ["recursive-rule"]'))
    expect_listed(editor, main, "non-linear-rule")


def test_a_macro_may_name_a_component(editor):
    editor.write("main.dl", ENGINE)
    body = editor.open("body.dl", BODY)
    (note,) = expect_listed(editor, body, "unchecked")
    assert note.message.endswith("an error at main.dl:3: no component is named SIZE")
    save(fixes(editor, body)['Create whydl.toml with the macro SIZE = "Small"'])
    expect_listed(editor, body)
    assert "engine.load(3)." in answers(editor, body, "1 answer")


def test_a_component_that_has_no_instance_is_said_to_be_unchecked(editor):
    editor.write("body.dl", BODY.removeprefix("$0"))
    main = editor.open("main.dl", '.comp Engine {\n#include "body.dl"\n}\n')
    (hint,) = editor.diagnostics(main)
    assert (hint.code, main.under(hint.range), hint.severity) == ("unchecked", "Engine", 4)
    (note,) = expect_listed(editor, editor.open("body.dl"), "unchecked")
    assert "no .init instantiates the component Engine" in note.message


def test_an_includer_may_have_any_suffix(editor):
    editor.write("all.project", '#include "tables.dl"\n#include "rules.dl"\n')
    editor.write("README.md", 'To use it, write\n\n    #include "rules.dl"\n')
    editor.write("tables.dl", ".decl speed(n: number)\nspeed(70).\n")
    text = ".decl fined(n: number)\n.output fined\nfined(n) :- speed(n), n > 50.\n"
    rules = editor.open("rules.dl", text)
    assert editor.diagnostics(rules) == []
    assert "fined(70)." in answers(editor, rules, "1 answer")


def test_skipped_text_is_dimmed(editor):
    editor.write("whydl.toml", project("macros = { IMPERIAL = 1 }"))
    editor.write("rules.dl", "")
    found = editor.diagnostics(editor.open("main.dl", LIMITS))
    assert [(each.range.start.line, each.range.end.line) for each in found] == [(1, 2), (7, 7)]
    assert all(list(each.tags) == [types.DiagnosticTag.Unnecessary] for each in found)
    assert listed(found) == [] and "depending on METRIC;" in found[0].message


def test_each_skipped_branch_names_its_own_macros(editor):
    editor.write("rules.dl", "")
    found = editor.diagnostics(editor.open("main.dl", LIMITS))
    dimmed = {each.range.start.line: each.message for each in found if each.code == "skipped-text"}
    assert list(dimmed) == [1, 4] and "depending on IMPERIAL;" in dimmed[4]


def test_a_file_of_bare_rules_that_is_left_out_is_not_taken_for_a_textbook_program(editor):
    editor.write("main.dl", '.decl p, q(n: number)\n#ifdef MORE\n#include "more.dl"\n#endif\n')
    expect_listed(editor, editor.open("more.dl", "q(N) :- p(N).\n"), "unchecked")


def test_a_file_that_is_left_out_says_why_in_place_of_false_errors(editor):
    editor.write("whydl.toml", project())
    skipping = '#if LEVEL >= 2\n#include "extra.dl"\n#endif\n'
    editor.write("main.dl", f".decl p(n: number)\n{skipping}")
    editor.write("extra.dl", '#include "more.dl"\n')
    more = editor.open("more.dl", "$0.decl q(n: number)\nq(n) :- p(n).\n")
    (note,) = expect_listed(editor, more, "unchecked")
    assert "skips the include at main.dl:3, depending on LEVEL" in note.message
    save(fixes(editor, more)['Add the macro LEVEL = "2" to whydl.toml'])
    expect_listed(editor, more)


@pytest.mark.parametrize(
    ("name", "text"), [("main.dl", LIMITS.replace("#error", "$0#error")), ("rules.dl", FINES)]
)
def test_an_error_that_a_macro_would_cure_offers_a_project(editor, name, text):
    editor.write("main.dl", LIMITS)
    editor.write("rules.dl", FINES.replace("$0", ""))
    document = editor.open(name, text)
    found = fixes(editor, document)
    assert list(found)[:2] == [
        f'Create whydl.toml with the macro {macro} = "1"' for macro in ("METRIC", "IMPERIAL")
    ]
    save(next(iter(found.values())))
    expect_listed(editor, document)


@pytest.mark.parametrize("opened", ["src/main.dl", "lib/util/q.dl"])
def test_an_include_that_finds_no_file_offers_its_folder(editor, opened):
    texts = {
        "src/main.dl": '.decl p(n: number)\n#include "$0util/q.dl"\n',
        "lib/util/q.dl": "$0.decl q(n: number)\nq(n) :- p(n).\n",
    }
    for name, text in texts.items():
        editor.write(name, text.replace("$0", ""))
    document = editor.open(opened, texts[opened])
    editor.diagnostics(document, listed)
    save(fixes(editor, document)['Create whydl.toml with the include folder "lib"'])
    expect_listed(editor, document)


def many_recursive_rules(count):
    return "".join(f"p{n}(1). p{n}(X) :- p{n}(X).\n" for n in range(count))


def test_the_marks_of_a_large_program_show_only_in_its_open_files(editor):
    closed = editor.write("closed.dl", many_recursive_rules(200).replace("p", "q"))
    main = editor.open("main.dl", many_recursive_rules(10) + '#include "closed.dl".\n')
    found = editor.diagnostics(main)
    assert [each.severity for each in found] == [Severity.Hint] * 10
    assert not editor.published.get(closed.as_uri())
    editor.configure(ruleMarks="information")
    assert len(listed(editor.diagnostics(Document(closed.as_uri(), ""), bool))) == 200


def test_a_large_program_away_from_its_facts_gets_one_warning(editor):
    text = "".join(f".decl r{n}(x: number)\n.input r{n}\n" for n in range(100))
    found = editor.diagnostics(editor.open("main.dl", text))
    assert len(found) == 100 and listed(found) == ["missing-facts"]
    assert found[0].severity == Severity.Warning and found[0].message.startswith("100 inputs")


@pytest.mark.parametrize(
    "macros", ['macros = { X = 2, AMD = "1" }', 'macros."AMD" = 1', "[program.macros]\nAMD = 'a'"]
)
def test_a_macro_whose_branch_comes_later_is_exchanged_for_the_one_that_wins(editor, macros):
    editor.write("whydl.toml", project(macros))
    branches = '#ifdef AMD\n#elif defined(ARM)\n#elif defined(MIPS)\n#include "mips.dl"\n#endif\n'
    editor.write("main.dl", f".decl p(n: number)\n{branches}")
    part = editor.open("mips.dl", "$0.decl q(n: number)\nq(n) :- p(n).\n")
    expect_listed(editor, part, "unchecked")
    ((title, edit),) = fixes(editor, part).items()
    assert title == 'Exchange the macro AMD for MIPS = "1" in whydl.toml'
    save(edit)
    expect_listed(editor, part)


def test_all_missing_fact_files_are_named_and_one_fix_creates_them(editor):
    editor.write("run/r0.facts", "1\n")
    editor.write("whydl.toml", project('facts = "run"'))
    text = "".join(f".decl r{n}(x: number)\n.input r{n}\n" for n in range(9))
    main = editor.open("main.dl", text.replace(".input r1", ".input $0r1") + ".output r0")
    (summary,) = (each for each in editor.diagnostics(main) if each.severity != Severity.Hint)
    assert all(f"r{n}.facts" in summary.message for n in range(1, 9))
    save(fixes(editor, main)["Create the 8 missing fact files, empty"])
    editor.expect_lenses(main, "1 answer")


def test_a_key_that_a_setting_overrides_has_a_note(editor):
    editor.write("one/e.facts", "1\n")
    editor.write("two/e.facts", "1\n")
    editor.open("main.dl", "p(X) :- e(X).")
    toml = editor.open("whydl.toml", project('facts = "one"'))
    editor.configure(facts={"main.dl": "two"})
    (note,) = editor.diagnostics(toml, bool)
    assert toml.under(note.range) == "facts" and "whydl.facts attaches two" in note.message
    editor.configure(facts={"main.dl": "one"})
    editor.diagnostics(toml, lambda found: not found)


@pytest.mark.parametrize("line", ['given = ["lost"]', 'facts = "lost"'])
def test_a_wrong_path_is_reported_on_its_line_of_the_project(editor, line):
    toml = editor.open("whydl.toml", project(line))
    main = editor.open("main.dl", "p(1).\n?- p(X).")
    (error,) = editor.diagnostics(toml, bool)
    assert (error.range.start.line, error.severity) == (3, Severity.Error)
    assert "lost" in error.message and editor.diagnostics(main) == []
