"""Make machine code only for the kernels that Python calls.

Numba optimises each function together with all that it calls, and makes machine code of it, though
a compiled caller uses only its LLVM code. The innermost ones would be compiled dozens of times.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_SHARED = llvm.Linkage.linkonce_odr  # of a function that several callers may bring along


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy them. Numba would set up all its passes anew for each declaration."""
        module.data_layout = self._codegen._data_layout
        light = llvm.create_pipeline_tuning_options(speed_level=1)
        builder = llvm.create_pass_builder(self._codegen._tm, light)
        passes = builder.getFunctionPassManager()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """A kernel keeps its copies of other functions to itself. Otherwise the first copy to be
        loaded would serve all kernels, and rounding would depend on what was already cached."""
        for function in self._final_module.functions:
            if function.linkage == _SHARED:
                function.linkage = llvm.Linkage.internal
        super()._optimize_final_module()


class _InnerLibrary(_Library):
    """Holds one function as LLVM code, for kernels to link in."""

    # Nothing is handed to the execution engine, so there is nothing to look up or to set in it.
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """With all that the function calls, each once."""
        if self._shared_module is None:  # type: ignore[has-type]
            libraries = [self]
            for library in libraries:
                if isinstance(library, _InnerLibrary):
                    called = dict.fromkeys(library._linking_libraries)
                    libraries += [other for other in called if other not in libraries]
            module = self._final_module.clone()
            for library in libraries[1:]:
                own = isinstance(library, _InnerLibrary)
                part = library._final_module if own else library._get_module_for_linking()
                module.link_in(part, preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage == llvm.Linkage.external:
                    function.linkage = _SHARED
            self._shared_module = module
        return self._shared_module


class KernelCompiler(Compiler):
    """The ``pipeline_class`` of functions that Python calls."""

    library_class: type[_Library] = _KernelLibrary

    def __init__(self, typing: Any, target: Any, library: Any, *args: Any, **kwargs: Any) -> None:
        if library is None:
            library = self.library_class(target.codegen(), "kernel")
            library.enable_object_caching()
        super().__init__(typing, target, library, *args, **kwargs)


class InnerCompiler(KernelCompiler):
    """The ``pipeline_class`` of functions that only compiled ones call."""

    library_class = _InnerLibrary
