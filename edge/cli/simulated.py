"""The simulation that a command runs on when it is given no recording."""

from argparse import Namespace

from edge.lab.simulation.needle import simulate_needle
from edge.lab.simulation.pool import Effort, Simulation
from edge.lab.simulation.wires import Electrode, simulate_wires


def simulated(args: Namespace, effort: Effort) -> Simulation:
    if args.contacts:
        return simulate_wires(effort, Electrode(args.contacts), seed=args.seed)
    return simulate_needle(effort, seed=args.seed)
