"""A hand with no motors, on which a model is tried. Its joints are always at their setpoints."""

from edge.config.settings import Config
from edge.control.controller import Controller, Sensed
from edge.control.grasps import pose_of
from edge.control.grip import Command
from edge.control.motion import fractions
from edge.runtime.hand_loop import settings_of
from edge.runtime.pipeline import Pipeline, Reading
from firmware_bridge.hand import RANGES


class DrawnHand:
    def __init__(self, config: Config, pipeline: Pipeline) -> None:
        self.pose = pose_of(config.control.grasp, 0)
        counts = [round(at * top) for at, top in zip(self.pose, RANGES, strict=True)]
        self._command = Command(counts, [0] * len(counts))
        self._controller = Controller(settings_of(config, pipeline), counts)
        self._controller.engage(counts, self._command)

    def step(self, reading: Reading, elapsed_s: float) -> None:
        controller, counts = self._controller, self._command.setpoints
        controller.hear(reading.efforts, elapsed_s)
        self._command = controller.command(counts, elapsed_s, Sensed(reading.firm_s))
        self.pose = fractions(self._command.setpoints)
