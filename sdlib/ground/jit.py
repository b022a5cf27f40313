"""How sdlib uses numba: cached, without the GIL, and calling the kinetics by address."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic, is_jitted

#: A compiled model handles this many nodes at once.
LANES = 8

_DOUBLES, _INT = ir.DoubleType().as_pointer(), ir.IntType(64)
#: (inputs, parameters, outputs, nodes, distance between rows)
PROGRAM = ir.FunctionType(ir.VoidType(), [_DOUBLES, _DOUBLES, _DOUBLES, _INT, _INT])


def jit(function: Any) -> Callable[..., Any]:
    """Compile a function that allocates nothing, and so needs no reference counts."""
    # numba's cache misses an edit to a callee in another file. It names its files after
    # __qualname__, so a digest of all the sources involved goes there.
    callees: Any = (function.__globals__.get(name) for name in function.__code__.co_names)
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(function.__code__.co_filename).read_bytes())
    digest.update("".join(callee.__qualname__ for callee in callees if is_jitted(callee)).encode())
    function.__qualname__ += "_" + digest.hexdigest()[:8]
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract"},
        "_nrt": False,
        "no_cfunc_wrapper": True,
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        return numba.njit(**options)(function)


@intrinsic
def call_program(context: Any, address: Any, u: Any, parameters: Any, out: Any, start: Any, count: Any) -> Any:
    """Run a compiled program on `count` columns of `u` from `start`. `u` and `out` are equally wide."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        u, parameters, out = (context.make_array(signature.args[i])(context, builder, args[i]) for i in (1, 2, 3))
        function = builder.inttoptr(args[0], PROGRAM.as_pointer())
        first, result = builder.gep(u.data, [args[4]]), builder.gep(out.data, [args[4]])
        builder.call(function, [first, parameters.data, result, args[5], builder.extract_value(u.shape, 1)])
        return context.get_dummy_value()

    return numba.void(numba.int64, u, parameters, out, numba.int64, numba.int64), generate
