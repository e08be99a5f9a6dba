#!/usr/bin/env python3
"""Count what the longest lane of the CUDA kernel does for each sample, and estimate its time.

The schedule runs as plain Python, lane after lane between barriers, on the dense built-in signal. A
phase costs what its slowest lane costs. A *step* is one executed line of a kernel's source, taken to
depend on the line before. Nothing here is a timing.
"""

import argparse
import ast
import inspect
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

# Cycles on an Ampere multiprocessor with one block resident, as microbenchmarks commonly find them.
# A line is some four dependent instructions. Device memory is taken to hit the L1 cache, then L2.
CYCLES = {"steps": 16, "barriers": 40, "shared": 25, "shuffles": 25}
DEVICE_CYCLES = (35, 200)
CLOCKS_MHZ = (306, 1300)  # Orin's lowest and highest
WARM_TICKS, COUNTED_TICKS, N_PATH = 4, 6, 192

tally: Counter[str] = Counter()


class Memory:
    """A record or an array that counts each access to one of its values."""

    def __init__(self, data: Any, space: str) -> None:
        self.__dict__.update(data=data, space=space)

    def _wrap(self, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.void):
            return Memory(value, self.space)
        tally[self.space] += 1
        return int(value) if isinstance(value, np.integer) else value

    def __getattr__(self, name: str) -> Any:
        return self._wrap(self.data[name])

    def __getitem__(self, index: Any) -> Any:
        return self._wrap(self.data[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        tally[self.space] += 1
        self.data[index] = value

    __setattr__ = __setitem__

    def __len__(self) -> int:
        return len(self.data)


def _trace(frame: Any, event: str, _: Any) -> Any:
    if "kernels" not in Path(frame.f_code.co_filename).parts:
        return None
    tally["steps"] += event == "line"
    return _trace


class Block:
    """Runs each phase on every lane, and adds up the costliest."""

    def __init__(self, lanes: int) -> None:
        self.lanes, self.totals = lanes, Counter[str]()

    def phase(self, body: Callable[[int], Any], *, barrier: bool = True) -> Any:
        worst: Counter[str] = Counter()
        for lane in range(self.lanes if barrier else 1):  # a condition is the same on all
            tally.clear()
            sys.settrace(_trace)
            result = body(lane)
            sys.settrace(None)
            worst |= tally
        self.totals += worst + Counter(barriers=int(barrier))
        return result


def _by_phase(statements: list[ast.stmt]) -> list[ast.stmt]:
    result: list[ast.stmt] = []
    calls: list[str] = []
    for statement in statements:
        if isinstance(statement, ast.If | ast.For):
            statement.body = _by_phase(statement.body)
            if isinstance(statement, ast.If):
                test = f"block.phase(lambda lane: {ast.unparse(statement.test)}, barrier=False)"
                statement.test = ast.parse(test, mode="eval").body
            result.append(statement)
        elif ast.unparse(statement) == "barrier()":
            result += ast.parse(f"block.phase(lambda lane: [{', '.join(calls)}])").body
            calls = []
        else:
            calls.append(ast.unparse(statement))
    return result


@contextmanager
def _uncounted() -> Iterator[None]:
    before, tracer = tally.copy(), sys.gettrace()
    sys.settrace(None)
    yield
    sys.settrace(tracer)
    tally.clear()
    tally.update(before)


def _warp_reductions() -> dict[str, Any]:
    """The loops give the results, and the warp's own code the costs."""
    from kernels.beam import lanes, warp

    def fetch(value: Any, _: int) -> Any:
        tally["shuffles"] += 1
        return value

    def both(name: str, by_warp: Callable[..., Any]) -> Callable[..., Any]:
        def reduce(*arguments: Any) -> Any:
            by_warp(*arguments)
            with _uncounted():
                return getattr(lanes, name)(*arguments)

        return reduce

    built = warp.build_reductions(lambda function: function, lambda: 0, fetch)
    return {name: both(name, function) for name, function in built.items()}


def count(width: int, lanes: int) -> dict[str, float]:
    from kernels.beam import cpu, layout, schedule, selftest

    joint = (width,) * (width > 1)
    bank = cpu.CpuFilter([selftest.builtin_sources(*joint)])
    signal = selftest.builtin_signal(WARM_TICKS + COUNTED_TICKS, *joint).ravel()
    bank.ports["fine"][0, : len(signal)] = signal
    source = ast.parse(inspect.getsource(schedule))
    tick = next(n for n in ast.walk(source) if isinstance(n, ast.FunctionDef) and n.name == "tick")
    tick.body, block = _by_phase(tick.body), Block(lanes)
    scope = {**vars(schedule), "add": cpu.add, "swap": cpu.swap, "block": block}
    ch, spaces = bank.channels[0], ["beam"]
    if "work" in ch.dtype.names:  # the first release has neither this, nor shuffles
        scope, spaces = scope | _warp_reductions(), ["beam", "work"]
    exec(ast.unparse(tick), scope)
    memories = [Memory(ch, "device"), *(Memory(ch[name], "shared") for name in spaces)]
    for index in range(WARM_TICKS + COUNTED_TICKS):
        if index == WARM_TICKS:
            block.totals.clear()
        scope["tick"](*memories, Memory(bank.ports[0], "device"), index, N_PATH, 0, lanes)
    return {name: block.totals[name] / COUNTED_TICKS / layout.TICK for name in (*CYCLES, "device")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--source",
        type=Path,
        default=Path(__file__).resolve().parent.parent,
        help="a checkout, to count another release",
    )
    parser.add_argument("--lanes", type=int, nargs="+", default=[32, 64, 128])
    parser.add_argument("--width", type=int, nargs="+", default=[1, 4], help="contacts in a group")
    args = parser.parse_args()
    sys.path.insert(0, str(args.source))
    for width in args.width:
        for lanes in args.lanes:
            counts = count(width, lanes)
            fixed = sum(counts[name] * cycles for name, cycles in CYCLES.items())
            estimates = "; ".join(
                " to ".join(f"{(fixed + counts['device'] * c) / mhz:.0f}" for c in DEVICE_CYCLES)
                + f" µs at {mhz} MHz"
                for mhz in CLOCKS_MHZ
            )
            listed = ", ".join(f"{value:.1f} {name}" for name, value in counts.items())
            print(f"width {width}, {lanes} lanes: {listed}. Estimate: {estimates}", flush=True)


if __name__ == "__main__":
    main()
