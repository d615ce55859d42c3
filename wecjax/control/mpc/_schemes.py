"""One step's problem, and the three ways to solve it."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ... import _linalg, qp

_BREATHING_ROOM = 1e-5  # of a limit; an interior-point method needs an interior

Moves = Float[Array, "device move"]


class StepProblem(eqx.Module):
    """A QP in the changes of force, scaled to order one.

    Each device's input rows are hard. Its motion rows are relaxed by one slack, at a `price`
    high enough that the slack stays zero while the sea allows it.

    Args:
        hessian: The cost's second derivatives by the moves, which are the scaled changes of force.
        linear: The cost's slope where the moves are zero.
        input_rows: The map from one device's moves to its limited forces and changes of force.
        input_bound: Each device's upper bounds on those rows.
        motion_rows: The map from all the moves to each device's limited motions.
        motion_bound: The upper bounds on those rows.
        price: The cost of each unit of slack.
    """

    hessian: Float[Array, "device move device move"]
    linear: Moves
    input_rows: Float[Array, "input move"]
    input_bound: Float[Array, "device input"]
    motion_rows: Float[Array, "device motion device move"]
    motion_bound: Float[Array, "device motion"]
    price: float = eqx.field(static=True)

    def slack(self, moves: Moves) -> Float[Array, " device"]:
        """By how much each device exceeds its bounds on motion.

        Args:
            moves: The scaled changes of force, [device, move].
        """
        excess = jnp.tensordot(self.motion_rows, moves, 2) - self.motion_bound
        return jnp.max(excess, axis=1, initial=0)

    def cost(self, moves: Moves) -> Float[Array, ""]:
        """What is minimised, with the price of the slack.

        Args:
            moves: The scaled changes of force, [device, move].
        """
        smooth = jnp.sum(moves * (jnp.tensordot(self.hessian, moves, 2) / 2 + self.linear))
        return smooth + self.price * jnp.sum(self.slack(moves))

    def whole(self) -> qp.DenseQP:
        """The whole array's QP, in all the moves followed by a slack for each device."""
        devices, size = len(self.linear), self.linear.size
        return _softened(
            self.hessian.reshape(size, size),
            self.linear.ravel(),
            (jnp.kron(jnp.eye(devices), self.input_rows), self.input_bound.ravel()),
            (self.motion_rows.reshape(*self.motion_bound.shape, size), self.motion_bound),
            self.price,
        )


def _softened(
    hessian: Array,
    linear: Array,
    inputs: tuple[Array, Array],
    motion: tuple[Array, Array],
    price: float,
    most_slack: Array | float = jnp.inf,
) -> qp.DenseQP:
    """The QP in some moves, followed by a slack for each device in `motion`."""
    slacks, rows, moves = motion[0].shape
    relax = -jnp.eye(slacks)
    matrix = jnp.block(
        [
            [inputs[0], jnp.zeros((len(inputs[0]), slacks))],
            [motion[0].reshape(slacks * rows, moves), jnp.repeat(relax, rows, axis=0)],
            [jnp.zeros((2 * slacks, moves)), jnp.vstack([relax, -relax])],
        ]
    )
    bound = jnp.concatenate(
        [inputs[1], motion[1].ravel(), jnp.zeros(slacks), jnp.full(slacks, most_slack)]
    )
    return qp.DenseQP(
        jnp.pad(hessian, (0, slacks)), jnp.append(linear, jnp.full(slacks, price)), matrix, bound
    )


class Decision(NamedTuple):
    """Where a solve fails, the moves are those that it was given to start from."""

    moves: Moves
    solved: Bool[Array, ""]


def centralised(problem: StepProblem, start: Moves) -> Decision:
    u, solved = qp.solve_dense(problem.whole())
    return Decision(jnp.where(solved, u[: start.size].reshape(start.shape), start), solved)


def _local(
    problem: StepProblem,
    device: Array,
    linear: Array,
    motion: tuple[Array, Array],
    start: Array,
    most_slack: Array | float = jnp.inf,
) -> Decision:
    inputs = problem.input_rows, problem.input_bound[device]
    hessian = problem.hessian[device, :, device]
    u, solved = qp.solve_dense(
        _softened(hessian, linear, inputs, motion, problem.price, most_slack)
    )
    return Decision(jnp.where(solved, u[: len(start)], start), solved)


def _for_each_device(decide: Callable[[Array], Decision], moves: Moves) -> Decision:
    count, own = moves.shape
    return _linalg.in_batches(decide, (own + count) ** 3, jnp.arange(count))


def decentralised(problem: StepProblem, start: Moves) -> Decision:
    """Each device alone, on a model without coupling."""

    def alone(i: Array) -> Decision:
        motion = problem.motion_rows[i, :, i][None], problem.motion_bound[i][None]
        return _local(problem, i, problem.linear[i], motion, start[i])

    moves, solved = _for_each_device(alone, start)
    return Decision(moves, jnp.all(solved))


def cooperate(problem: StepProblem, moves: Moves) -> Decision:
    """One iteration of the paper's Algorithm 1.

    Each device lowers the whole array's cost with the others' moves held. Unlike the paper's
    (26), it may not add to any neighbour's slack. The result is the mean of those joint plans,
    so by convexity it keeps the limits too, and costs no more than before.
    """
    slope = problem.linear + jnp.tensordot(problem.hessian, moves, 2)
    room = problem.motion_bound - jnp.tensordot(problem.motion_rows, moves, 2)

    def best_reply(i: Array) -> Decision:
        rows = problem.motion_rows[:, :, i]
        linear = slope[i] - problem.hessian[i, :, i] @ moves[i]
        most_slack = (problem.slack(moves) + _BREATHING_ROOM).at[i].set(jnp.inf)
        return _local(problem, i, linear, (rows, room + rows @ moves[i]), moves[i], most_slack)

    replies, solved = _for_each_device(best_reply, moves)
    return Decision(moves + (replies - moves) / len(moves), jnp.all(solved))


def distributed(problem: StepProblem, start: Moves, iterations: int, tolerance: float) -> Decision:
    """Cooperate until no device's moves change by `tolerance`, or for `iterations`."""

    def improve(last: Decision) -> tuple[Decision, Array]:
        moves, solved = cooperate(problem, last.moves)
        change = jnp.max(jnp.sum((moves - last.moves) ** 2, axis=1))
        return Decision(moves, solved & last.solved), change <= tolerance**2

    def iterate(state: tuple[Decision, Array], _: None) -> tuple[tuple[Decision, Array], None]:
        return jax.lax.cond(state[1], lambda last: (last, state[1]), improve, state[0]), None

    first = Decision(start, jnp.asarray(True)), jnp.asarray(False)
    return jax.lax.scan(iterate, first, length=iterations)[0][0]
