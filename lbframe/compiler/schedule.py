"""Ordering a loop's instructions so that independent chains of them alternate.

A processor looks only some dozens of waiting instructions ahead. In the order of the source, a polynomial or a
substitution leaves it idle for most of each instruction's latency, and roots queue up at its one divider.
Times are in slots, of which a simple instruction on one register takes one. The order changes no result.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from lbframe.compiler.vectors import F32

#: These mostly become part of the instruction that uses them.
_FREE = frozenset({"getelementptr", "bitcast", "load", "fneg", "zext", "insertelement", "shufflevector"})
_INTEGER_LATENCY, _ARITHMETIC_LATENCY, _DIVIDER_LATENCY = 2, 8, 40
#: How long the divider is busy with one register.
_SINGLE_ROOT, _QUOTIENT, _DOUBLE_ROOT = 24, 32, 48
#: The head of a chain is brought forward by this many times the chain's latency.
_URGENCY = 3
#: The most instructions that one may overtake. More would keep too many values alive for the registers.
_WINDOW = 100


@dataclass(eq=False)
class _Task:
    instruction: Any
    needs: list[_Task]
    latency: int
    divider: int
    deadline: float
    done_at: float = math.inf


def interleave(block: Any, start: int, registers: int) -> None:
    """Reorder the block's instructions from `start` on. Each works on so many `registers`.

    None of them may load what another stores.
    """
    instructions = block.instructions[start:]
    unplaced = {id(instruction): instruction for instruction in instructions}
    del block.instructions[start:]

    def place(instruction: Any) -> None:
        if unplaced.pop(id(instruction), None):
            for operand in instruction.operands:
                place(operand)
            block.instructions.append(instruction)

    for task in _in_order(_by_deadline(_tasks(instructions, registers)), registers):
        place(task.instruction)
    for instruction in list(unplaced.values()):
        place(instruction)


def _tasks(instructions: list[Any], registers: int) -> list[_Task]:
    tasks: list[_Task] = []
    behind: dict[int, list[_Task]] = {}
    for instruction in instructions:
        needs = [task for operand in instruction.operands for task in behind.get(id(operand), ())]
        if instruction.opname not in _FREE:
            latency, divider = _costs(instruction)
            tasks.append(_Task(instruction, needs, latency, divider * registers, len(tasks) * registers))
            needs = tasks[-1:]
        behind[id(instruction)] = needs
    return tasks


def _costs(instruction: Any) -> tuple[int, int]:
    """Its latency, and its time on the divider. One with fast-math flags is estimated without that."""
    is_call = isinstance(instruction, ir.CallInstr)
    name = instruction.callee.name.removeprefix("llvm.") if is_call else instruction.opname
    if name != "fdiv" and not name.startswith("sqrt"):
        return _ARITHMETIC_LATENCY if name.startswith(("f", "mul", "sitofp")) else _INTEGER_LATENCY, 0
    if instruction.fastmath if is_call else instruction.flags:
        return _DIVIDER_LATENCY, 0
    root = _SINGLE_ROOT if instruction.type.element == F32 else _DOUBLE_ROOT
    return _DIVIDER_LATENCY, root if is_call else _QUOTIENT


def _by_deadline(tasks: list[_Task]) -> list[_Task]:
    """Each is due at its place in the source, or sooner if what follows would have to wait for it."""
    divider_needed = math.inf
    for task in reversed(tasks):
        if task.divider:
            task.deadline = divider_needed = min(task.deadline, divider_needed - task.divider)
        for earlier in task.needs:
            earlier.deadline = min(earlier.deadline, task.deadline - _URGENCY * earlier.latency)
    return sorted(tasks, key=lambda task: task.deadline)


def _in_order(waiting: list[_Task], registers: int) -> list[_Task]:
    """The most urgent task that can start goes next; if none can, the one that can start first."""
    order: list[_Task] = []
    now = divider_free = 0.0
    while waiting:
        chosen, soonest = 0, math.inf
        for number, task in enumerate(waiting[:_WINDOW]):
            ready = divider_free if task.divider else 0.0
            for earlier in task.needs:
                if earlier.done_at > ready:
                    ready = earlier.done_at
            if ready < soonest:
                chosen, soonest = number, ready
                if ready <= now:
                    break
        order.append(task := waiting.pop(chosen))
        now = max(now, soonest) + (0 if task.instruction.opname == "store" else registers)
        task.done_at = now + task.latency
        if task.divider:
            divider_free = now + task.divider
    return order
