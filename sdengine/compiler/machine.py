"""An assembly as machine code: a loop over the nodes, a vector at a time."""

import functools
import re
import weakref
from collections.abc import Sequence

import llvmlite.binding as llvm

from .assembly import Assembly
from .elementary import library
from .jit import COMPILER_LOCK, LANES

_TYPES = {"$D": f"<{LANES} x double>", "$I": f"<{LANES} x i64>", "$B": f"<{LANES} x i1>", "$N": str(LANES)}
_OUTSIDE = re.compile(r"call (\$D|double) @(?!llvm.pow)([\w.$]+)")  # a function of one argument, LLVM's or C's
_PROGRAM = """
define i64 @program(
    double* noalias %inputs, double* noalias %parameters, double* noalias %outputs, i64 %count, i64 %stride
) nounwind {{
entry:
%capped = alloca i64
store i64 0, i64* %capped
%last = getelementptr double, double* %parameters, i64 {parameters}
%lowering = load double, double* %last
{once}
br label %loop
loop:
%node = phi i64 [0, %entry], [%next, %loop]
{each}
%next = add i64 %node, $N
%more = icmp slt i64 %next, %count
br i1 %more, label %loop, label %done
done:
%result = load i64, i64* %capped
ret i64 %result
}}
"""


def _host_features() -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them everywhere, as on an Arm Mac. The processor's name then implies them.
        return ""


def _target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    host = {"cpu": llvm.get_host_cpu_name(), "features": _host_features()}
    return llvm.Target.from_default_triple().create_target_machine(**host, opt=1, jit=True)  # 2 is no faster to run


_compiler = functools.cache(_target_machine)  # one that has been used holds 1.6 MB, so all programs share it
#: Engines to be closed by the next compilation. The garbage collector may run in any thread, even in the midst of
#: LLVM's work or of a fork, and must not wait for a lock.
_ABANDONED: list[llvm.ExecutionEngine] = []


class MachineCode:
    """A function that writes some values for each node, as `jit.PROGRAM` describes. Its memory is freed after it."""

    def __init__(self, assembly: Assembly, rows: Sequence[str], parameters: int) -> None:
        once, each = map("\n".join, assembly.storing(rows))
        text = library() + _PROGRAM.format(once=once, each=each, parameters=parameters)
        for kind, name in sorted(set(_OUTSIDE.findall(text))):
            text += f"declare {kind} @{name}({kind}) readnone\n"
        for short, full in _TYPES.items():
            text = text.replace(short, full)

        with COMPILER_LOCK:
            while _ABANDONED:
                _ABANDONED.pop().close()
            with llvm.create_context() as context, llvm.parse_assembly(text, context=context) as module:
                module.triple = _compiler().triple
                module.data_layout = str(_compiler().target_data)
                compiled = llvm.ObjectFileRef.from_data(_compiler().emit_object(module))
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
            engine.add_object_file(compiled)
            engine.finalize_object()
            compiled.close()
            self.address = engine.get_function_address("program")
        weakref.finalize(self, _ABANDONED.append, engine)
