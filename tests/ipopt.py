"""Real machines posed plainly for IPOPT, through CasADi. It shares no code with wecjax.

The unknowns are the cosine and sine coefficients of every body's velocity and every PTO's force,
under the equation of motion as an equality.
"""

import dataclasses
import time

import casadi
import numpy as np


@dataclasses.dataclass
class Machine:
    omega: np.ndarray
    impedance: np.ndarray  # [harmonic, dof, dof]
    excitation: np.ndarray  # [harmonic, dof]
    kinematics: np.ndarray  # [PTO, dof]
    stiffness: np.ndarray
    limits: dict
    instants: int  # at which the limits hold
    samples: int  # from which forces and losses are taken
    drag: np.ndarray | None = None
    cubic_stiffness: np.ndarray | None = None
    sphere: float | None = None  # the radius of a half-submerged one
    drivetrain: dict = dataclasses.field(default_factory=dict)

    @property
    def has_mean(self):
        return self.cubic_stiffness is not None or self.sphere is not None

    def basis(self, count):
        angle = 2 * np.pi * np.outer(np.arange(count) / count, 1 + np.arange(len(self.omega)))
        return np.hstack([np.cos(angle), -np.sin(angle)])

    def times(self, factor):
        """The matrix that multiplies each harmonic's phasor by a complex factor."""
        real, imag = np.diag(np.real(factor)), np.diag(np.imag(factor))
        return casadi.sparsify(casadi.DM(np.block([[real, -imag], [imag, real]])))

    def damped(self, damping):
        """The phasors of the linear part's velocity and force under constant dampers."""
        load = self.kinematics.T @ (damping[:, None] * self.kinematics)
        velocity = np.linalg.solve(self.impedance + load, self.excitation[..., None])[..., 0]
        return velocity, damping * (velocity @ self.kinematics.T)

    @property
    def matched(self):
        """About the best constant damping."""
        mobility = self.kinematics @ np.linalg.inv(self.impedance) @ self.kinematics.T
        peak = np.argmax(np.abs(self.excitation).sum(axis=1))
        return np.abs(np.diag(np.linalg.inv(mobility[peak])))


def _parts(phasors):
    return np.vstack([phasors.real, phasors.imag])


class Program:
    """With `lifted`, each sample is a variable of its own, which makes the Hessian sparse."""

    def __init__(self, machine, lifted=False, tolerance=1e-6, seconds=1e6):
        self.machine, self.lifted = machine, lifted
        self.variables, self.first, self.rows, self.lower, self.upper = [], [], [], [], []
        velocity, force = machine.damped(machine.matched)
        self.speed, self.push = (np.linalg.norm(x, axis=0).max() for x in (velocity, force))
        self.power = self.speed * self.push
        self.bodies, self.force = (
            casadi.MX.sym("x", 2 * len(machine.omega), x.shape[1]) for x in (velocity, force)
        )
        self.variables += [self.bodies, self.force]
        self.first += [self.bodies, self.force]
        delivered = self._pose(self.bodies * self.speed, self.force * self.push)
        unknowns = casadi.veccat(*self.variables)
        options = {"print_level": 0, "sb": "yes", "tol": tolerance, "max_wall_time": seconds}
        self.solver = casadi.nlpsol(
            "peer",
            "ipopt",
            {"x": unknowns, "f": -delivered / self.power, "g": casadi.veccat(*self.rows)},
            {"ipopt": options | {"max_iter": 500}, "print_time": False},
        )
        self.start = casadi.Function("start", [unknowns], [casadi.veccat(*self.first)])

    def _hold(self, values, lower, upper):
        self.rows.append(values)
        self.lower.append(np.full(values.numel(), lower))
        self.upper.append(np.full(values.numel(), upper))

    def _variable(self, first):
        self.variables.append(casadi.MX.sym("y", *first.shape))
        self.first.append(first)
        return self.variables[-1]

    def _sampled(self, coefficients, count, size):
        samples = casadi.DM(self.machine.basis(count)) @ coefficients
        if not self.lifted:
            return samples
        own = self._variable(samples / size)
        self._hold(own - samples / size, 0, 0)
        return own * size

    def _harmonics(self, samples):
        return casadi.DM(self.machine.basis(samples.shape[0]).T * 2 / samples.shape[0]) @ samples

    def _balance(self, bodies, force):
        """Hold the equation of motion, and return the mean positions."""
        machine, (count, dofs) = self.machine, (self.machine.samples, bodies.shape[1])
        added, mean = casadi.MX.zeros(count, dofs), casadi.MX.zeros(1, dofs)
        if machine.drag is not None:
            speed = self._sampled(bodies, count, self.speed)
            added -= (speed * casadi.fabs(speed)) @ np.diag(machine.drag)
        if machine.has_mean:
            stroke = self.speed / machine.omega.mean()
            mean = self._variable(mean) * stroke
            place = self._sampled(machine.times(1 / (1j * machine.omega)) @ bodies, count, stroke)
            place += casadi.repmat(mean, count, 1)
            if machine.cubic_stiffness is not None:
                added -= place**3 @ np.diag(machine.cubic_stiffness)
            if machine.sphere is not None:
                wet = casadi.fmin(casadi.fmax(place, -machine.sphere), machine.sphere)
                added += (place - wet + wet**3 / (3 * machine.sphere**2)) @ machine.stiffness
            self._hold((mean @ machine.stiffness - casadi.sum1(added) / count) / self.push, 0, 0)
        driving = _parts(machine.excitation) - force @ machine.kinematics
        if machine.drag is not None or machine.has_mean:
            driving += self._harmonics(added)
        for row in range(dofs):
            felt = sum(
                machine.times(machine.impedance[:, row, j]) @ bodies[:, j] for j in range(dofs)
            )
            self._hold((felt - driving[:, row]) / self.push, 0, 0)
        return mean

    def _generator(self, velocity, force):
        """The coefficients of the current and voltage, each with its size."""
        machine, train, rate = self.machine, self.machine.drivetrain, 1j * self.machine.omega
        if "torque_constant" not in train:
            return (force, self.push), (velocity, self.speed)
        gear = train["gear_ratio"]
        shaft = gear**2 * (rate * train["inertia"] + train["damping"] + train["stiffness"] / rate)
        own = force - machine.times(shaft) @ velocity
        if "friction" in train:
            speed = self._sampled(velocity, machine.samples, self.speed)
            own -= (
                gear * train["friction"] * self._harmonics(casadi.tanh(speed / (0.05 * self.speed)))
            )
        constant = 1.5**0.5 * train["torque_constant"] * gear
        winding = machine.times(train["resistance"] + rate * train["inductance"])
        voltage = constant * velocity - winding @ own / constant
        return (own / constant, self.push / constant), (voltage, self.speed * constant)

    def _pose(self, bodies, force):
        machine, limits = self.machine, self.machine.limits
        mean, velocity = self._balance(bodies, force), bodies @ machine.kinematics.T
        current, voltage = self._generator(velocity, force)
        position = machine.times(1 / (1j * machine.omega)) @ velocity
        signals = {"position": position, "velocity": velocity, "force": force}
        signals |= {"current": current[0], "voltage": voltage[0]}
        for name in [name for name in signals if name in limits]:
            samples = casadi.DM(machine.basis(machine.instants)) @ signals[name]
            if name == "position":
                samples += casadi.repmat(mean @ machine.kinematics.T, machine.instants, 1)
            self._hold(samples / limits[name], -1, 1)
        if limits.keys() & {"power", "reverse_power", "array_power"}:
            power = self._sampled(force, machine.instants, self.push) / self.power
            power *= self._sampled(velocity, machine.instants, self.speed)
            ends = -limits.get("reverse_power", np.inf), limits.get("power", np.inf)
            self._hold(power, *np.divide(ends, self.power))
            self._hold(casadi.sum2(power), -np.inf, limits.get("array_power", np.inf) / self.power)

        delivered = casadi.dot(current[0], voltage[0]) / 2
        if (share := machine.drivetrain.get("efficiency")) is None:
            return delivered
        power = self._sampled(current[0], machine.samples, current[1]) / self.power
        power *= self._sampled(voltage[0], machine.samples, voltage[1])
        drawn = self._variable(casadi.fmax(-power, 0))
        self._hold(drawn, 0, np.inf)
        self._hold(drawn + power, 0, np.inf)
        return (
            share * delivered
            - (1 / share - share) * self.power * casadi.sum1(casadi.vec(drawn)) / machine.samples
        )

    def solve(self, factor=1.0):
        """The power, or NaN, and the time. It starts under `factor` times the matched dampers."""
        velocity, force = self.machine.damped(factor * self.machine.matched)
        known = np.concatenate(
            [_parts(velocity / self.speed).T.ravel(), _parts(force / self.push).T.ravel()]
        )
        start = np.zeros(self.start.numel_in(0))
        start[: len(known)] = known
        start = self.start(self.start(start))  # the samples, and then what depends on them
        began = time.perf_counter()
        found = self.solver(
            x0=start, lbg=np.concatenate(self.lower), ubg=np.concatenate(self.upper)
        )
        power = -float(found["f"]) * self.power if self.solver.stats()["success"] else np.nan
        return power, time.perf_counter() - began

    @property
    def ending(self):
        return self.solver.stats()["return_status"]

    def share_needed(self, power, violation=1e-4):
        """The share of the last solve's iterations after which it had this power, within limits.

        It is None if it never had.
        """
        history = self.solver.stats()["iterations"]
        reached = (-np.array(history["obj"]) * self.power >= power) & (
            np.array(history["inf_pr"]) <= violation
        )
        return np.argmax(reached) / (len(reached) - 1) if reached.any() else None

    def best(self, factors=(1.0, 0.3, 3.0)):
        return np.fmax.reduce([self.solve(factor)[0] for factor in factors])
