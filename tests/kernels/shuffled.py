"""The real schedule, compiled for the CPU with many lanes that run in a shuffled order.

The source of `schedule.build_tick` is rewritten: the phases between two barriers become one loop
over the lanes. So the barriers under test are the ones that the GPU gets.
"""

import ast
import inspect

import numba
import numpy as np

from kernels.beam import cpu, schedule
from kernels.beam.lanes import Primitives


@numba.njit
def shuffled(order):
    np.random.shuffle(order)
    return order


@numba.njit
def seed():
    np.random.seed(0)


def _regroup(statements, without_barrier_after):
    result, group = [], []
    for statement in statements:
        if not isinstance(statement, ast.Expr):
            assert not group, "lanes would branch without a barrier"
            statement.body = _regroup(statement.body, without_barrier_after)
            result.append(statement)
        elif ast.unparse(statement) != "barrier()":
            group.append(statement)
        elif ast.unparse(group[-1].value.func) != without_barrier_after:
            loop = ast.parse("for lane in shuffled(order): pass").body[0]
            loop.body, group = group, []
            result.append(loop)
    assert not group, "lanes would go on without a barrier"
    return result


def shuffled_filter(lanes, without_barrier_after=None, module=schedule):
    """Gives a function that turns a CPU filter into one with shuffled lanes."""
    tick = next(
        node
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.FunctionDef) and node.name == "tick"
    )
    tick.body = _regroup(tick.body, without_barrier_after)
    next(arg for arg in tick.args.args if arg.arg == "lane").arg = "order"
    as_on_a_gpu = Primitives(cpu.no_barrier, cpu.add, cpu.swap)
    scope = {**vars(module), **vars(as_on_a_gpu), "shuffled": shuffled}
    exec(ast.unparse(tick), scope)
    compiled = numba.njit(fastmath=True, error_model="numpy")(scope["tick"])

    @numba.njit
    def decode(channels, ports, n_ticks, n_path, order):
        for k in range(len(channels)):
            ch = channels[k]
            for index in range(n_ticks):
                compiled(ch, ch.beam, ch.work, ports[k], index, n_path, order, len(order))

    def convert(bank):
        seed()
        return cpu.HostFilter(bank.channels, lambda *launch: decode(*launch, np.arange(lanes)))

    return convert
