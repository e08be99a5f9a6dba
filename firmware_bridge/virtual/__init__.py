"""A hand in MuJoCo, with an object to lift."""

import os

os.environ.setdefault("MUJOCO_GL", "disable")  # before MuJoCo loads: a board has no OpenGL
