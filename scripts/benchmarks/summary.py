"""The opening plot and the README's headline, both from the tables as they stand."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.common import DOCS, Blocks, results_folder, table
from benchmarks.pages import read
from edge.lab.board import board_model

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


def _real() -> list[list[str]]:
    needle, diaphragm, halves = read("accuracy")["R00108"], read("diaphragm"), read("halves")
    force, ramp, grip = read("force"), read("ramp"), read("grip")["Myo, grip force"]
    rows = [
        [
            "A needle in a steady contraction: sensitivity/predictivity (%)",
            needle["default, blind"],
            f"{needle['wobble']}, template matching",
        ],
        [
            "A crowded diaphragm: agreement with its two marked units",
            " and ".join(list(diaphragm["myoedge"].values())[1:]),
            " and ".join(list(diaphragm["wobble"].values())[1:]) + ", template matching",
        ],
        [
            "Eight needles, some in diseased muscle: units that two fittings both find",
            halves["All needles"]["Units that reproduce"],
            f"{halves['All needles']['wobble']}, template matching",
        ],
        [
            "A needle during a ramp: r² against force",
            ramp["Discharges"]["r² against force"],
            f"{ramp['Envelope']['r² against force']}, envelope",
        ],
        [
            "A surface grid: error of force (% of maximum; lower is better)",
            force["Discharges"]["Tested half"],
            f"{force['Envelope']['Tested half']}, envelope",
        ],
    ]
    surface = [
        (name, row["People"], "accuracy (%)", row["Accuracy (%)"])
        for name, row in read("surface").items()
    ]
    for name, people, measure, cell in [
        *surface,
        ("Myo, grip force", grip["People"], "R²", grip["R²"]),
    ]:
        ours, theirs = cell.rstrip(")").split(" (")
        rows.append([f"{name} (n = {people}): {measure}", ours, f"{theirs}, Hudgins' features"])
    return rows


def _simulated() -> list[list[str]]:
    scenes, functions, intent = read("learning"), read("functions"), read("intent")

    def learnt(scene: str) -> str:
        return f"{scenes[scene]['Learning']}, against {scenes[scene]['As fitted']} without learning"

    def total(heading: str) -> int:
        return sum(int(row[heading]) for row in read("campaign").values())

    two, three = functions["two"], functions["three"]
    return [
        ["Quick grasps on one wire: sensitivity/predictivity (%)", scenes["ordinary"]["Learning"]],
        ["The same, after the wire moves by 0.15 mm", learnt("moved")],
        ["The same, at 2.5 times the effort of the fitting", learnt("stronger")],
        [
            "Two functions from one wire, and three from four: R²",
            f"{two['R²']} and {three['R²']}, against {two['R² by amplitudes']} and "
            f"{three['R² by amplitudes']} from amplitudes",
        ],
        [
            "From the wearer's intent to movement, median",
            f"{intent['Closing']['Median (ms)']} ms to close, "
            f"{intent['Opening']['Median (ms)']} ms to open",
        ],
        [
            f"{total('Episodes'):,} objects handled while faults strike",
            f"{total('Dropped')} dropped, {total('Crushed')} crushed, {total('Unfinished')} "
            f"unfinished, {total('Moved at rest')} moves at rest, {total('Late stops')} late stops",
        ],
    ]


def from_the_pages() -> Blocks:
    _plot()
    yield "headline-real", table(["Real recording, and measure", "myoedge", "Baseline"], _real())
    worst_ms = float(read("latency")["Calm"]["99th percentile (ms)"])
    yield (
        "headline-emulated",
        "With a real recording played through an emulated amplifier and hand, a discharge reaches "
        f"the hand's thread within {worst_ms:.0f} ms of its peak, at the 99th percentile.",
    )
    yield "headline-simulated", table(["Simulation, and measure", "myoedge"], _simulated())
    yield (
        "commit",
        f"Every table was measured at commit {results_folder().name}, on: {board_model()}.",
    )
