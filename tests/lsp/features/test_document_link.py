from tests.lsp.editor import path_of


def links(editor, document):
    return [
        (document.under(link.range), path_of(link.target).relative_to(editor.root).as_posix())
        for link in editor.links(document)
    ]


def test_links_to_included_files_and_fact_files(editor):
    for name in "lib é/a b.dl", "facts/a.facts", "b.csv", "data/c#1.txt":
        editor.write(name, "")
    document = editor.open(
        "a.dl",
        """
        #include "lib é/a b.dl"
        .decl a, b, c, missing(x: symbol)
        /* 😀 */ .input a, missing, b
        .input c(delimiter=";", filename="data/c#1.txt")
        """,
    )
    assert [(text.strip('"'), path) for text, path in links(editor, document)] == [
        ("lib é/a b.dl", "lib é/a b.dl"),
        ("a", "facts/a.facts"),
        ("b", "b.csv"),
        ("data/c#1.txt", "data/c#1.txt"),
    ]


def test_links_follow_the_attached_folder_even_with_errors(editor):
    editor.write("edge.facts", "")
    editor.write("other/edge.facts", "")
    editor.write("other/node.tsv", "")
    editor.configure(facts={"a.dl": "other"})
    document = editor.open("a.dl", ".input edge/1\np(X) :- node(X).\nbroken(")
    assert links(editor, document) == [("edge", "other/edge.facts"), ("node", "other/node.tsv")]
