"""The hand and its object, in MuJoCo's format. Lengths are in metres. The page draws the same sizes.

The fingers point along x and bend toward y, with the index on top. The arm slides along z.
"""

import math

PHALANX, DIGIT_RADIUS, THUMB = 0.04, 0.009, 0.075
FINGER_HEIGHTS = (0.03, 0.01, -0.01, -0.03)
THUMB_BASE = (-0.06, 0.01, 0.03)
FAR_JOINT = 1.05  # times the near one
SPANS_RAD = tuple(map(math.radians, (90, 80, 90, 90, 90, 90)))  # of each joint
STIFFNESS_NM = 10.0  # for each radian between a gear and its joint
STEP_S = 0.002
RADIUS, HALF_HEIGHT, MASS_KG = 0.028, 0.06, 0.15  # of the object, an upright cylinder
PLACE = (-0.01, 0.04, 0.0)
_JOINTS = ("rotation", "thumb", "near0", "near1", "near2", "near3")
# The object meets everything. The thumb meets the fingers, and the fingers pass each other.
_FINGER, _THUMB = 'contype="2" conaffinity="5"', 'contype="4" conaffinity="3"'


def _finger(k: int) -> str:
    phalanx = f'<geom {_FINGER} type="capsule" fromto="0 0 0 {PHALANX} 0 0" size="{DIGIT_RADIUS}"/>'
    return f"""
      <body name="finger{k}" pos="0 0 {FINGER_HEIGHTS[k]}" gravcomp="1">
        <joint name="near{k}" axis="0 0 1"/>{phalanx}
        <body pos="{PHALANX} 0 0" gravcomp="1"><joint name="far{k}" axis="0 0 1"/>{phalanx}</body>
      </body>"""


def _numbers(values: tuple[float, ...]) -> str:
    return " ".join(map(str, values))


def description() -> str:
    couplings = (
        f'<joint joint1="far{k}" joint2="near{k}" polycoef="0 {FAR_JOINT} 0 0 0" solref="0.004 1"/>'
        for k in range(len(FINGER_HEIGHTS))
    )
    drives = (f'<position joint="{name}" kp="{STIFFNESS_NM}"/>' for name in _JOINTS)
    return f"""
<mujoco>
  <option timestep="{STEP_S}" integrator="implicitfast" cone="elliptic" impratio="10"
    noslip_iterations="4"/>
  <default><joint damping="0.02" armature="0.001"/><geom condim="4" solref="0.005 1"/></default>
  <worldbody>
    <geom name="table" type="plane" pos="0 0 {-HALF_HEIGHT}" size="1 1 1" contype="0"/>
    <body name="palm" gravcomp="1">
      <joint name="lift" type="slide" axis="0 0 1" damping="100"/>
      <geom type="box" pos="-0.04 0 0" size="0.04 {DIGIT_RADIUS} 0.04" contype="0"/>
      <body name="thumb" pos="{_numbers(THUMB_BASE)}" gravcomp="1">
        <joint name="rotation" axis="-1 0 0"/><joint name="thumb" axis="0 1 0"/>
        <geom {_THUMB} type="capsule" fromto="0 0 0 0 0 {THUMB}" size="{DIGIT_RADIUS}"/>
      </body>{"".join(map(_finger, range(len(FINGER_HEIGHTS))))}
    </body>
    <body name="object" pos="{_numbers(PLACE)}">
      <freejoint name="object"/>
      <geom name="object" type="cylinder" size="{RADIUS} {HALF_HEIGHT}" mass="{MASS_KG}"
        priority="1"/>
    </body>
  </worldbody>
  <equality>{"".join(couplings)}</equality>
  <actuator>{"".join(drives)}<position joint="lift" kp="4000"/></actuator>
</mujoco>"""
