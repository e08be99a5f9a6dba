"""The demo's second act: two nerves in one muscle, one wire, and two movements."""

from collections.abc import Sequence
from typing import Any

from edge.base.prompts import Prompt, in_turn
from edge.cli.demo_views import OpenPage, Views
from edge.cli.output import console, progress_bar
from edge.control.multifunction import JOINTS
from edge.fit.calibrate import calibrate
from edge.lab.rig.live_run import Outcome, play_live
from edge.lab.simulation.nerves import SharedMuscle
from edge.lab.simulation.wires import Electrode
from edge.lab.tables import function_lines

NAMES = ("close", "little")  # the pinch leaves the little finger free
ACTS = {"close": NAMES[:1], "little": NAMES[1:], "both": NAMES}
ACT_S, HOLD_S = 3.6, 2.0


def show_two_functions(
    seed: int, hand: str, page: OpenPage | None, signals: Sequence[str]
) -> tuple[Outcome, dict[str, Any], list[str]]:
    muscle, errors = SharedMuscle(len(NAMES), Electrode(1), seed), console(stderr=True)
    errors.print(
        "Two functions from one wire: a pinch, the little finger, and then both", style="bold"
    )
    prompts = in_turn(NAMES, 2, 3, 5)
    with progress_bar("calibrating") as advance:
        model = calibrate(muscle.follow(prompts), prompts=prompts, progress=advance)
    errors.print(*function_lines(model))
    played = [
        Prompt(k * ACT_S + 0.2, HOLD_S, name)
        for k, names in enumerate(ACTS.values())
        for name in names
    ]
    views = Views(page)
    outcome = play_live(
        muscle.follow(played),
        model,
        settings={"control": {"mode": "functions", "grasp": "pinch"}},
        observers=views.observers,
        watch=views.watch,
        signals=signals,
        tail_s=1.5,
        hand=hand,
    )
    facts, lines = {}, []
    for k, act in enumerate(ACTS):
        since_s = outcome.poses[:, 0] - k * ACT_S
        pose = outcome.poses[(since_s > 1) & (since_s < ACT_S), 1:].max(axis=0, initial=0)
        facts[act] = {name: round(float(pose[JOINTS[name]]), 2) for name in ("index", "little")}
        moved = "the index closed to {index:.0%}, and the little finger to {little:.0%}".format(
            **facts[act]
        )
        lines.append(f"{act.capitalize() + ':':<10}{moved}")
    return outcome, facts, lines
