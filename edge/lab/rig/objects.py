"""An object placed in the emulated hand's way."""

from edge.control.grasps import CLOSING, INDEX, joint_of
from firmware_bridge.hand import N_JOINTS
from firmware_bridge.objects import Thing, thing

TAPER = 0.02  # of closure, from each finger to the next


def in_reach(material: str, grasp: str, closure: float = 0.48) -> Thing:
    """The index meets it at that closure, and the other joints of the grasp a little later."""
    return thing(
        material,
        tuple(
            joint_of(grasp, m, closure + TAPER * abs(m - INDEX)) if m in CLOSING[grasp] else None
            for m in range(N_JOINTS)
        ),
    )
