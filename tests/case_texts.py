"""Case files that several tests edit."""

SHAPED = """
[device]
shape = "cylinder"
radius = 4.0
draft = 4.0
resolution = 0.4
viscous_damping = 2000.0
[site]
depth = 50.0
[layout]
positions = [[0.0, 0.0], [20.0, 5.0]]
[sea]
kind = "jonswap"
hs = 2.0
tp = 9.0
[limits]
position = 2.0
[control]
period = 32.0
harmonics = 12
"""

SMALL_STUDY = """
[climate]
hs = [1, 2]
tp = [8, 10]
q_factor = false
[optimize]
explore = 0
steps = 3
finish = 1
sample = 4
validation = 4
"""
