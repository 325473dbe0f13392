"""Compile a kernel that another one calls only as far as LLVM's intermediate code.

numba optimises every function and turns it into machine code, and then does both again in each
caller, up the whole chain of calls. Here only the kernel that Python calls gets that treatment,
once, with all the others linked in.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

#: These passes serve closures, exceptions, array expressions and reference counting.
_UNUSED = {
    "FindLiterallyCalls",
    "IRLegalization",
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "WithLifting",
}


class _Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """Code that can be linked into a caller, but cannot run by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Stand in for the engine, which would store the address of the code's environment."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class Lean(Compiler):  # type: ignore[misc]
    """numba's compiler, without the passes that no kernel needs."""

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes = [it for it in pipeline.passes if it[0].__name__ not in _UNUSED]
        return pipelines


class ForLinking(Lean):
    """The compiler for a kernel that only other kernels call."""

    def define_pipelines(self) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), "inner")
        return super().define_pipelines()


class _WithTwin(CPUDispatcher):  # type: ignore[misc]
    @property
    def _numba_type_(self) -> Any:
        return self.twin._numba_type_


def pair(kernel: Any, twin: Any) -> None:
    """Let compiled code that calls ``kernel`` get ``twin`` in its place."""
    kernel.__class__, kernel.twin = _WithTwin, twin
