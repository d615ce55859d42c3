"""What the form of a control problem guarantees."""

from collections.abc import Sequence

from ._laws import is_implicit
from ._machine import Machine
from ._terms import AbstractTerm, Cost

OF_MOTION = ("position", "velocity", "acceleration", "relative_position")


def is_quadratic(machine: Machine, terms: Sequence[AbstractTerm]) -> bool:
    return machine.is_linear and all(term.quantity is None for term in terms)


def has_convex_limits(machine: Machine, terms: Sequence[AbstractTerm]) -> bool:
    """If so, a least violation above zero proves that no control holds them."""
    bounds = [term for term in terms if not isinstance(term, Cost)]
    if machine.body_forces is None and not machine.has_friction:
        return all(term.quantity is None for term in bounds)
    on_motion = all(isinstance(term.signal, str) and term.signal in OF_MOTION for term in bounds)
    return on_motion and not is_implicit(machine)


def is_convex(machine: Machine, terms: Sequence[AbstractTerm]) -> bool:
    """Drag takes a convex power from the motion, but bends every force."""
    if is_quadratic(machine, terms):
        return True
    forces, drivetrain = machine.body_forces, machine.drivetrain
    only_drag = forces is None or (forces.is_drag_alone and machine.kinematics is None)
    lossy = drivetrain is not None and not drivetrain.is_linear
    signals = [term.signal for term in terms] + [name for name, _ in machine.quadratic_losses]
    on_motion = all(isinstance(signal, str) and signal in OF_MOTION for signal in signals)
    return only_drag and on_motion and not lossy
