"""How Numba compiles our few kernels. Only large problems import this."""

from collections.abc import Callable
from typing import Any

import numba

# Of the fast-math flags only fused multiply-add, so that a NaN stays one.
_SETTINGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
inlined: Callable[[Any], Any] = numba.njit(forceinline=True, **_SETTINGS)


def compiled(arguments: str) -> Callable[[Any], Callable[..., None]]:
    def compile_now(function: Any) -> Any:
        try:
            return numba.njit(f"void({arguments})", cache=True, **_SETTINGS)(function)
        except (RuntimeError, OSError):
            # There is no folder that it may write to.
            return numba.njit(f"void({arguments})", **_SETTINGS)(function)

    return compile_now
