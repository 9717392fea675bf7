"""The limits on the tree's shape that import-linter cannot state."""

from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_no_folder_of_python_has_more_than_20_files():
    files = (f for top in ("server", "tests", "benchmarks") for f in (ROOT / top).rglob("*.py"))
    sizes = Counter(file.parent for file in files)
    assert sizes and not [folder for folder, size in sizes.items() if size > 20]
