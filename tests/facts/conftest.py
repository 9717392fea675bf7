import pytest

from tests.facts.helpers import read_file
from whydl.problems import WhydlError


@pytest.fixture
def read(tmp_path):
    """Read `data` as a file of this name, into a relation with these columns."""

    def read(data, columns, file="r.facts", /, **parameters):
        path = tmp_path / file
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_file(path, columns, **parameters)

    return read


@pytest.fixture
def refusal(read):
    """The one error that reading gives."""

    def refusal(*arguments, **parameters):
        with pytest.raises(WhydlError) as caught:
            read(*arguments, **parameters)
        (problem,) = caught.value.problems
        return problem

    return refusal
