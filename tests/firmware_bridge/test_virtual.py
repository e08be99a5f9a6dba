"""The virtual hand as an independent check of the grip and of the thumb's order."""

import numpy as np
import pytest

from edge.control.budget import CurrentBudget
from edge.control.grasps import GRASPS, INDEX, ROTATION, THUMB, pose_of
from edge.control.grip import Command, Grip, Limits
from edge.control.intent import Intent
from firmware_bridge.hand import RANGES
from firmware_bridge.objects import thing
from tests.firmware_bridge.linked import Linked


class Gripping(Linked):
    def __init__(self, grasp, material=None):
        super().__init__("virtual")
        self.firmware.put(pose_of(grasp, 0))
        self.firmware.thing = material and thing(material, (None,) * 6)
        start, limits = self.hand.positions(), Limits(20000, 20, 75, 0.5, 0.1)
        self.grasp = grasp
        self.grip = Grip(start, Command(start, [0] * 6), limits, CurrentBudget(35, 5))

    def follow(self, intent, duration_s):
        positions = self.hand.positions()
        for _ in range(round(100 * duration_s)):
            command = self.grip.step(self.grasp, intent, positions, 0.01, self.hand.touching)
            self.wait(0.01)
            positions = self.hand.drive(command.setpoints, command.limits)
        return np.divide(positions, RANGES)


@pytest.mark.parametrize("material", ["rigid", "soft"])
@pytest.mark.parametrize("grasp", GRASPS)
def test_each_grasp_lifts_holds_through_a_stop_and_lets_go(grasp, material):
    hand = Gripping(grasp, material)
    hand.follow(Intent(0.9, 0.5), 4)
    hand.hand.stop()
    for _ in range(50):
        hand.wait(0.1)
    assert hand.firmware.holding and hand.firmware.scene["object"]["at"][2] > 60
    hand.follow(Intent(0), 4)
    assert hand.firmware.counts == {"lifted": 1, "released": 1, "dropped": 0, "crushed": 0}
    assert hand.firmware.scene["object"]["at"] == pytest.approx([-10, 40, 0], abs=1)


def test_a_slippery_object_drops_out_of_a_light_grip():
    hand = Gripping("cylindrical", "rigid")
    hand.firmware._model.geom("object").friction[0] = 0.03
    hand.follow(Intent(0.9, 0), 4)
    assert hand.firmware.counts["dropped"] and not hand.firmware.counts["lifted"]


@pytest.mark.parametrize(("grip", "crushed"), [(0.3, False), (1, True)])
def test_a_fragile_object_takes_a_gentle_grip(grip, crushed):
    hand = Gripping("cylindrical", "fragile")
    hand.follow(Intent(0.9, grip), 4)
    assert hand.firmware.holding and hand.firmware.crushed == crushed


def test_the_thumb_bears_the_force_of_all_four_fingers():
    hand = Gripping("cylindrical", "rigid")
    hand.follow(Intent(0.9, 0.5), 4)
    assert hand.firmware.forces[THUMB] == pytest.approx(4 * hand.firmware.forces[INDEX], rel=0.2)


@pytest.mark.parametrize("grasp", GRASPS)
def test_an_empty_hand_closes_until_thumb_and_index_meet_and_opens_again(grasp):
    hand = Gripping(grasp)
    assert hand.follow(Intent(1), 3)[INDEX] > 0.55 and hand.firmware.thumb_clashes
    assert hand.follow(Intent(0), 3) == pytest.approx(pose_of(grasp, 0), abs=0.01)
    assert not hand.grip.stuck


def test_a_thumb_that_closed_first_would_block_the_index():
    hand, ordered = Gripping("lateral"), Gripping("lateral")
    early = [*pose_of("lateral", 0)]
    early[ROTATION], early[THUMB] = 1, 1
    hand.firmware.put(early)
    for _ in range(300):
        hand.hand.drive(np.multiply([1, 1, 0.9, 0.9, 0.9, 0.9], RANGES), [200] * 6)
        hand.wait(0.01)
    assert hand.hand.positions()[INDEX] / RANGES[INDEX] < 0.6
    assert ordered.follow(Intent(1), 3)[INDEX] > 0.85
