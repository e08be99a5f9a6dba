"""Things for an emulated hand to hold. Forces are shares of a finger's strongest grip."""

from dataclasses import dataclass

from firmware_bridge.hand import RANGES


@dataclass(frozen=True)
class Thing:
    """A spring in the way of each joint that can reach it."""

    surfaces: tuple[float | None, ...]  # where each joint meets it, as a fraction of its range
    give: float  # of a joint's range, under the full force
    weight: float = 0.3  # the force of all joints together that keeps it from slipping
    strength: float = float("inf")  # the force of one joint that crushes it

    def force(self, motor: int, counts: float) -> float:
        surface = self.surfaces[motor]
        return 0.0 if surface is None else max(counts / RANGES[motor] - surface, 0.0) / self.give

    def furthest(self, motor: int, force: float) -> float:
        """The position, in counts, to which that force brings a joint."""
        surface = self.surfaces[motor]
        return RANGES[motor] * (1.0 if surface is None else surface + force * self.give)


MATERIALS = {  # (give, strength)
    "rigid": (0.002, float("inf")),
    "soft": (0.1, float("inf")),
    "fragile": (0.004, 0.7),
}


def thing(material: str, surfaces: tuple[float | None, ...]) -> Thing:
    give, strength = MATERIALS[material]
    return Thing(surfaces, give, strength=strength)
