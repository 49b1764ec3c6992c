"""Spares Numba the machine code of each kernel, which nothing would run: callers link the kernel's LLVM code in.

That takes a quarter off the compile time. It reaches into Numba's library class, so it is used only with the versions
that it was tried on.
"""

from typing import Any

import numba

_LATEST_TRIED = 0, 68


def link_only_options() -> dict[str, Any]:
    """For `numba.njit`, on a function that only compiled code calls."""
    if numba.version_info.short > _LATEST_TRIED:
        return {}
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Unoptimised(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_final_module(self) -> None:
            self._finalized = True
            self._get_module_for_linking()  # takes the copy that callers will get
            self._finalized = False
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"  # LLVM emits nothing for these

    class Pipeline(Compiler):  # type: ignore[misc]
        def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
            super().__init__(typing, target, Unoptimised(target.codegen(), "kernel"), *others)

    return {"pipeline_class": Pipeline}
