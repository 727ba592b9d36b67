"""Numba's passes from Python to LLVM, with no counting of references where none is needed."""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.typed_passes import IRLegalization

# These make no array, but at most another name for one, or a view of it.
_BORROWING = {"build_tuple", "cast", "exhaust_iter", "getiter", "iternext", "pair_first", "null"}


class Translator(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_CountOnlyIfAllocating, IRLegalization)
        passes.finalize()
        return [passes]


@register_pass(mutates_CFG=False, analysis_only=False)
class _CountOnlyIfAllocating(LoweringPass):  # type: ignore[misc]
    """The callers keep a function's arguments alive. Counting costs time, to compile and to run."""

    _name = "count_only_if_allocating"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        statements = (s for block in state.func_ir.blocks.values() for s in block.body)
        if not _holds_memory(state, state.return_type) and not any(
            _may_allocate(state, statement) for statement in statements
        ):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
            vars(state.targetctx).pop("nrt", None)  # a cached property
            for block in state.func_ir.blocks.values():
                block.body = [s for s in block.body if not isinstance(s, ir.Del)]
        return True


def _may_allocate(state: Any, statement: Any) -> bool:
    match statement:
        case ir.Assign(value=ir.Expr() as expr, target=target):
            if not _holds_memory(state, state.typemap[target.name]) or expr.op in _BORROWING:
                return False
            if expr.op == "getattr":  # a field, or a method that is yet to be called
                return not isinstance(state.typemap[expr.value.name], types.BaseTuple)
            if expr.op == "getitem":
                return _holds_memory(state, state.typemap[expr.index.name])
            return expr.op != "static_getitem"
        case ir.SetItem() | ir.StaticSetItem():
            operands = set(statement.list_vars()) - {statement.target}
            return any(_holds_memory(state, state.typemap[v.name]) for v in operands)
    return isinstance(statement, ir.DynamicRaise)


def _holds_memory(state: Any, kind: Any) -> bool:
    return state.targetctx.data_model_manager[kind].contains_nrt_meminfo()
