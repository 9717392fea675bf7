"""Steers NumPy round a slow path of one processor.

On AMD's Zen 4 the compressing store of AVX-512 is microcoded, which makes NumPy's AVX-512 sort
four times slower than its AVX2 sort. NumPy chooses between them once, when it is imported.
"""

import os
import sys
import warnings

_SETTING = "NPY_DISABLE_CPU_FEATURES"
# The names before and since NumPy 2.4. It warns of those that it does not know.
_AVX512 = "AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL X86_V4 AVX512_ICL AVX512_SPR"


def _is_amd_family_25() -> bool:
    """That family is Zen 3, which has no AVX-512, and Zen 4."""
    try:
        with open("/proc/cpuinfo") as stream:
            words = stream.read(200).replace(":", " ").split()
    except OSError:
        words = os.environ.get("PROCESSOR_IDENTIFIER", "").split()
    return "AuthenticAMD" in words and "family 25 " in " ".join(words).lower()


def import_numpy() -> None:
    """Does nothing if NumPy is imported already, or if the user has chosen its features."""
    chosen = _SETTING in os.environ or "NPY_ENABLE_CPU_FEATURES" in os.environ
    if "numpy" in sys.modules or chosen or not _is_amd_family_25():
        return
    os.environ[_SETTING] = _AVX512
    try:
        with warnings.catch_warnings(action="ignore", category=ImportWarning):
            import numpy  # noqa: F401
    finally:
        del os.environ[_SETTING]
