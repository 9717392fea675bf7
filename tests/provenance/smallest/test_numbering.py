import numpy as np
import pytest

from whydl.provenance.smallest.numbering import Numbering


@pytest.mark.parametrize("stride", [1, 1 << 32, 987_654_321_987])
def test_it_agrees_with_a_dictionary(stride):
    rng, numbering, expected = np.random.default_rng(0), Numbering(), {}
    for size in [0, 1, 63, 1, 500, 20_000, 3]:
        keys = rng.integers(0, 30_000, size) * stride
        assert numbering.find(keys).tolist() == [expected.get(key, -1) for key in keys.tolist()]
        new = [key for key in dict.fromkeys(keys.tolist()) if key not in expected]
        numbering.add(np.array(new, np.int64))
        expected.update(zip(new, range(len(expected), 30_000), strict=False))
    assert numbering.keys.tolist() == list(expected)
    assert numbering.find(numbering.keys).tolist() == list(expected.values())
