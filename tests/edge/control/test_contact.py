"""The contact test against motors that take their time to start, and to turn round."""

import pytest

from edge.control.budget import CurrentBudget
from edge.control.grip import Command, Grip, Limits
from edge.control.intent import Intent
from edge.lab.rig.objects import in_reach
from firmware_bridge.alpes.drive import Gears
from firmware_bridge.alpes.firmware import Firmware

GEARS = [Gears(inertia, drag_ma) for inertia in (0, 1, 3, 6) for drag_ma in (0, 15)]


def follow(firmware, closures, touch_ma):
    """Yields the joints that count as touching, and the stuck ones, for each 10 ms."""
    start = firmware.positions
    grip = Grip(
        start, Command(start, [0] * 6), Limits(20000, touch_ma, 75, 0.5), CurrentBudget(35, 5)
    )
    for tick, closure in enumerate(closures, 1):
        command = grip.step("cylindrical", Intent(closure), firmware.positions, 0.01)
        for motor, *registers in zip(
            firmware.motors, command.setpoints, command.limits, strict=True
        ):
            motor.registers[:3] = [1, *registers]
        firmware.advance(tick / 100)
        yield set(grip.hand_state(firmware.positions).touched), grip.stuck


@pytest.mark.parametrize("touch_ma", [15, 20, 35])
@pytest.mark.parametrize("gears", GEARS, ids=str)
def test_an_empty_hand_touches_nothing(gears, touch_ma):
    closures = [0.0] * 250 + [0.9] * 150
    for ticks in (3, 5, 8, 12, 20, 40):  # it is told to close while it opens at full current
        closures += [0.0] * ticks + [0.9] * 40
    closures += [0.0] * 200 + [k / 600 for k in range(300)]
    assert not any(any(news) for news in follow(Firmware(0.0, gears=gears), closures, touch_ma))


@pytest.mark.parametrize("material", ["rigid", "soft"])
@pytest.mark.parametrize("gears", GEARS, ids=str)
def test_an_object_is_felt_within_a_tenth_of_a_second(gears, material):
    firmware, unnoticed = Firmware(0.0, gears=gears), 0
    firmware.thing = in_reach(material, "cylindrical", 0.4)
    for touched, _ in follow(firmware, [0.0] * 250 + [0.9] * 400, 20):
        unnoticed += firmware.forces[2] > 0.26 and 2 not in touched
    assert 0 < unnoticed <= 10 and touched >= {2, 3, 4, 5}
