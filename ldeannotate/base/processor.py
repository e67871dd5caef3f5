"""Settings for numpy that must be made before it is imported."""

import contextlib
import os
from importlib.util import find_spec

_AVX_512 = "X86_V4 AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL AVX512_SPR"
"""These are the features' names in every numpy 2. Each version ignores those that it
does not know.
"""


def tune_numpy() -> None:
    """Turn AVX-512 off where it makes sorting slower, unless the user has made a setting."""
    # A thread pool for linear algebra takes longer to start than a small run needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as file:
        is_chosen = "NPY_ENABLE_CPU_FEATURES" in os.environ
        if sorts_slowly(file.read(200)) and _is_wheel() and not is_chosen:
            os.environ.setdefault("NPY_DISABLE_CPU_FEATURES", _AVX_512)


def sorts_slowly(cpuinfo: str) -> bool:
    r"""Tell whether this is AMD's family 25, whose Zen 4 sorts four times faster without AVX-512.

    >>> sorts_slowly("vendor_id\t: AuthenticAMD\ncpu family\t: 25\n")
    True
    >>> sorts_slowly("vendor_id\t: AuthenticAMD\ncpu family\t: 26\n")
    False
    """
    return "AuthenticAMD cpu family : 25 " in " ".join(cpuinfo.split()) + " "


def _is_wheel() -> bool:
    """Tell whether numpy is from a wheel. One compiled for this processor cannot do without a
    feature.
    """
    spec = find_spec("numpy")
    return bool(spec and spec.origin and os.path.isdir(os.path.dirname(spec.origin) + ".libs"))
