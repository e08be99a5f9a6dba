"""The opening plot and the README's headline, both from the tables as they stand."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.common import DOCS, Blocks, table
from benchmarks.pages import read

SCENES = {
    "ordinary": "quick\ngrasps",
    "moved": "moved\nwire",
    "bundle-moved": "moved\nbundle",
    "stronger": "stronger\nthan fitted",
}
FUNCTIONS = {"two": "two,\none wire", "three": "three,\nfour wires", "three-moved": "three,\nmoved"}


def _lower(cell: str) -> float:
    return min(map(float, cell.split("/")))


def _bars(axes: Axes, block: str, rows: dict[str, str], columns: dict[str, str]) -> None:
    cells = read(block)
    for k, ((heading, label), colour) in enumerate(
        zip(columns.items(), ("#aaa", "#0072b2"), strict=True)
    ):
        heights = [_lower(cells[row][heading]) for row in rows]
        axes.bar(np.arange(len(rows)) + 0.4 * k - 0.2, heights, 0.38, label=label, color=colour)
    axes.set_xticks(range(len(rows)), rows.values())
    axes.legend(ncols=2, frameon=False, loc="upper center")


def _plot() -> None:
    plot = Figure(figsize=(12, 3.4), layout="constrained")
    left, middle, right = plot.subplots(1, 3)
    _bars(left, "learning", SCENES, {"As fitted": "as fitted", "Learning": "learning"})
    left.set(title="Discharges in use (simulated)", ylim=(0, 118), yticks=range(0, 101, 25))
    left.set_ylabel("lower of sensitivity\nand predictivity (%)")
    _bars(middle, "functions", FUNCTIONS, {"R² by amplitudes": "amplitudes", "R²": "discharges"})
    middle.set(
        title="Several functions (simulated)", ylabel="R²", ylim=(0, 1.18), yticks=(0, 0.5, 1)
    )
    accuracy, speeds = read("accuracy")["Mean"], read("speed")["Geometric mean"]
    for name, speed in list(speeds.items())[1:]:
        right.semilogx(*(at := (float(speed), _lower(accuracy[name]))), "o", color="#0072b2")
        right.annotate(name, at, (0, 6), textcoords="offset points", ha="center")
    right.margins(0.25)
    right.set(title="Methods, on steady records", xlabel="times real time", ylabel="%")
    for axes in (left, middle, right):
        axes.spines[["top", "right"]].set_visible(False)
    plot.savefig(DOCS / "images/summary.png", dpi=85)


def measure_alone(data: Path) -> Blocks:
    _plot()
    scenes, functions, intent = read("learning"), read("functions"), read("intent")
    accuracy, episodes = read("accuracy"), read("campaign").values()

    def learnt(scene: str) -> str:
        return f"{scenes[scene]['Learning']}, against {scenes[scene]['As fitted']} without learning"

    def total(heading: str) -> int:
        return sum(int(row[heading]) for row in episodes)

    two, three = functions["two"], functions["three"]
    rows = [
        ["Quick grasps on one wire", scenes["ordinary"]["Learning"], "Simulated"],
        ["After the wire moves by 0.15 mm", learnt("moved"), "Simulated"],
        ["At 2.5 times the effort of the fitting", learnt("stronger"), "Simulated"],
        [
            "Two functions from one wire, and three from four",
            f"R² {two['R²']} and {three['R²']}, against {two['R² by amplitudes']} and "
            f"{three['R² by amplitudes']} from amplitudes",
            "Simulated",
        ],
        [
            "From intent to movement, median",
            f"{intent['Closing']['Median (ms)']} ms to close, "
            f"{intent['Opening']['Median (ms)']} ms to open",
            "Simulated",
        ],
        [
            "Of that, from a waveform's peak to the hand's frame",
            f"{float(read('latency')['Calm']['99th percentile (ms)']):.0f} ms at the 99th percentile",
            "Real",
        ],
        [
            f"{total('Episodes'):,} objects handled while faults strike",
            f"{total('Dropped')} dropped, {total('Crushed')} crushed",
            "Simulated",
        ],
        [
            "A steady contraction, on a needle",
            accuracy["R00108"]["default, blind"],
            "Real, and used in tuning",
        ],
    ]
    yield "headline", table(["What", "Measured", "Signal"], rows)
