"""A hand with no motors, on which a model is tried. Its joints are always at their setpoints."""

from edge.config.settings import Config
from edge.control.budget import CurrentBudget
from edge.control.grasps import pose_of
from edge.control.grip import Command, Grip
from edge.control.motion import fractions
from edge.control.steering import Steering
from edge.service.hand_loop import feel_of, limits_of
from edge.service.pipeline import Reading
from edge.service.unfitted import AnyPipeline
from firmware_bridge.alpes.codec import RANGES


class DrawnHand:
    def __init__(self, config: Config, pipeline: AnyPipeline) -> None:
        self.pose = pose_of(config.control.grasp, 0)
        counts = [round(at * top) for at, top in zip(self.pose, RANGES, strict=True)]
        budget = CurrentBudget(config.hand.hold_current_ma, config.hand.full_grip_s)
        self._grip = Grip(counts, Command(counts, [0] * len(counts)), limits_of(config), budget)
        self._steering = Steering(feel_of(config, pipeline))

    def step(self, reading: Reading, elapsed_s: float) -> None:
        steering, counts = self._steering, self._grip.command.setpoints
        steering.hear(reading.efforts, elapsed_s)
        intent = steering.step(elapsed_s, self._grip.felt(counts), reading.firm_s, reading.lull_s)
        command = self._grip.step(steering.scheme.grasp, intent, counts, elapsed_s)
        self.pose = fractions(command.setpoints)
