"""The ways in which the solvers' loops are compiled. Division by zero gives infinity in all."""

from functools import partial
from typing import Any

from numba import njit

_compile: Any = partial(njit, error_model="numpy")
# Only compiled code calls these, and they allocate nothing. Leaving out the wrappers for Python
# shortens the first run, and leaving out reference counts speeds up every call.
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}

entry = _compile(cache=True, nogil=True, no_cfunc_wrapper=True)
inner = _compile(fastmath={"contract", "arcp", "nsz"}, forceinline=True, **_INNER)
vectorised = _compile(fastmath=True, **_INNER)
inlined = _compile(fastmath=True, forceinline=True, **_INNER)
