"""Where reading and writing once differed from Soufflé 2.5, with what it gives."""

import pytest

from tests.facts.helpers import read_file
from tests.souffle.random_io import SOUFFLE, is_fault, judge
from whydl.cli import execute
from whydl.problems import WhydlError

PAIRS = "a:symbol b:symbol"


@pytest.mark.skipif(not SOUFFLE, reason="set SOUFFLE to a Soufflé executable")
@pytest.mark.parametrize("seed", range(100))
def test_a_seeded_case_agrees_or_is_warned_of(seed):
    assert not any(map(is_fault, judge(seed)))


def read(folder, data, columns, file="r.facts", **parameters):
    (folder / file).write_bytes(data)
    return read_file(folder / file, columns, **parameters)


@pytest.mark.parametrize(
    ("data", "columns", "file", "rows"),
    [
        (b"a\rb\nc\n", "a:symbol", "r.facts", [("a\rb",), ("c",)]),
        (b"a\r\r\nc\r\n", "a:symbol", "r.facts", [("a\r",), ("c",)]),
        (b"x\ry\nc\n", "a:symbol", "r.tsv", [("x\ry",), ("c",)]),
        (b'f\t"hi"\ng\tx\n', PAIRS, "r.csv", [("f", '"hi"'), ("g", "x")]),
    ],
)
def test_rows_are_souffles(tmp_path, data, columns, file, rows):
    assert read(tmp_path, data, columns, file, filename=file).rows == rows


def test_with_rfc4180_a_space_is_part_of_the_symbol(tmp_path):
    assert read(tmp_path, b"x, y\n", PAIRS, "r.csv", rfc4180="true").rows == [("x", " y")]


@pytest.mark.parametrize(
    ("data", "columns", "parameters"),
    [
        (b'"x",y\n', PAIRS, {"delimiter": ","}),
        (b"x\n\ny\n", "a:symbol", {}),
        (b"[[0.5]]", "a:float", {"IO": "jsonfile"}),
        (b"[[4294967295]]", "a:unsigned", {"IO": "jsonfile"}),
    ],
)
def test_other_rows_get_a_warning(tmp_path, data, columns, parameters):
    result = read(tmp_path, data, columns, "r.csv", filename="r.csv", **parameters)
    assert result.codes == ["souffle-differs"]


@pytest.mark.parametrize(
    ("data", "parameters"), [(b"a\tb\nc\n", {}), (b"a b\nc\n", {"delimiter": " "})]
)
def test_a_field_that_souffle_ignores_does_not_join_the_symbol(tmp_path, data, parameters):
    with pytest.raises(WhydlError, match="has 1 column"):
        read(tmp_path, data, "a:symbol", **parameters)


@pytest.mark.parametrize(
    ("parameters", "text", "differs"),
    [
        ('headers=true, attributeNames="x y"', "x y\n1\t2147483648\n", False),
        ('headers=true, rfc4180=true, delimiter=","', "a,b\n1,2147483648\n", False),
        ("headers=true, rfc4180=true", "a,b\n1,2147483648\n", True),
        ("IO=jsonfile", "[[1, 2147483648]]\n", True),
    ],
)
def test_an_output_is_souffles_or_gets_a_warning(tmp_path, capsys, parameters, text, differs):
    output = f'.output r(filename="r", {parameters})'
    (tmp_path / "p.dl").write_text(f".decl r(a: number, b: unsigned) r(1, 2147483648). {output}")
    assert execute(["run", str(tmp_path / "p.dl"), "-D", str(tmp_path)]) == 0
    assert (tmp_path / "r").read_text() == text
    assert ("[souffle-differs]" in capsys.readouterr().err) == differs
