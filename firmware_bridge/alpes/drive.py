"""One emulated joint: a DC motor behind gears, under a current limit. No I/O.

With the motor's torque constant k, the inertia J at its shaft and the current I₀ that friction takes,

    dω/dt = k·(I - I₀) / J

so the limit on I sets how fast a joint gathers speed. Counts and seconds are the units.
"""

import math
from dataclasses import dataclass

TOP_SPEED = 20400.0  # counts a second, with no load
NO_LOAD_MA = 8.5  # this and the next two are from the motor's data sheet
TORQUE_NM_PER_A = 10e-3
ROTOR_KG_M2 = 0.13e-7
COUNTS_PER_RAD = 128 / (2 * math.pi)  # 32768 for each turn of a 256:1 gear
STEP_S = 0.0025


@dataclass(frozen=True)
class Gears:
    """What the gears and the finger add. The maker gives neither figure, so these are guesses."""

    inertia: float = 1.0  # in rotors
    drag_ma: float = 0.0  # at top speed, and in proportion below it

    @property
    def acceleration_per_ma(self) -> float:
        return 1e-3 * TORQUE_NM_PER_A * COUNTS_PER_RAD / (ROTOR_KG_M2 * (1 + self.inertia))


@dataclass
class Drive:
    gears: Gears
    position: float = 0.0
    velocity: float = 0.0

    def move(
        self,
        target: float,
        top_speed: float,
        limit_ma: float,
        elapsed_s: float,
        room: tuple[float, float],
    ) -> None:
        """Toward `target`, as fast as an ideal controller could. At either end of `room` it stalls."""
        per_ma, (lowest, highest) = self.gears.acceleration_per_ma, room
        braking = per_ma * (limit_ma + NO_LOAD_MA)
        n_steps = math.ceil(elapsed_s / STEP_S)
        step_s = elapsed_s / n_steps
        for _ in range(n_steps):
            error, before = target - self.position, self.velocity
            reach = min(top_speed, math.sqrt(2 * braking * abs(error)), abs(error) / step_s)
            wanted = math.copysign(reach, error)
            if (wanted - before) * before < 0:  # it slows down, at most to a halt within one step
                most = min(braking * step_s, abs(before))
                self.velocity += min(max(wanted - before, -most), most)
            else:
                friction_ma = NO_LOAD_MA + self.gears.drag_ma * abs(before) / TOP_SPEED
                gain = max(per_ma * (limit_ma - friction_ma) * step_s, -abs(before))
                self.velocity = math.copysign(min(abs(before) + gain, reach), error)
            self.position += self.velocity * step_s
            if not lowest <= self.position <= highest:
                self.position, self.velocity = min(max(self.position, lowest), highest), 0.0
            if not (before or self.velocity):
                return
