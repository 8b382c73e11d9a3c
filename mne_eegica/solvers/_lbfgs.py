"""Preconditioned L-BFGS, shared by every solver that climbs an objective.

The scheme follows Ablin, Cardoso and Gramfort, "Faster independent component analysis
by preconditioning with Hessian approximations": steps are relative, W <- exp(E) W,
and a cheap Hessian stands in for the identity at the heart of the two-loop recursion.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy.linalg import expm

from .._core.aliases import Array
from .._core.compiled import kernel
from ._solution import Progress

Point = TypeVar("Point")

_MEMORY = 15
# No coordinate moves further than this in one step.
_LONGEST_STEP = 0.5
# Iterations over which the gain is averaged for the stopping rule, and the same for
# a stage that only prepares another.
_WINDOW = 10
BRIEF = 3
# Rounding error of a float32 pass, in nats per sample and source. A smaller gain
# cannot be told from noise, so a line search could only stall on it.
_NOISE = 2e-8
# Smallest eigenvalue of a Hessian block; it is near 0 for two Gaussian sources.
FLOOR = 0.01


class Evaluation(NamedTuple):
    """The loss at a point, summed over sources, and its local shape."""

    loss: float
    gradient: Array
    precondition: Callable[[Array], Array]  # stands in for the inverse Hessian
    pinned: Array | None = None  # coordinates that press against a bound


class Problem(Protocol[Point]):
    """What the optimiser needs to know."""

    n_sources: int

    def evaluate(self, point: Point) -> Evaluation:
        """Make one pass over the data."""

    def move(self, point: Point, step: Array) -> tuple[Point, Array]:
        """Return the point after a step, and the step as the bounds allowed it."""

    def revise(self, point: Point) -> Evaluation | None:
        """Change the objective at the point evaluated last, or return None."""


@dataclass(frozen=True, eq=False)
class Descent(Generic[Point]):
    """The last point, and the loss per source at the start and after each iteration."""

    point: Point
    losses: Array
    converged: bool


@kernel
def _sweep(
    vector: Array, dotted: Array, added: Array, factors: Array, order: Array, back: bool
) -> None:
    """Run one of the two loops of L-BFGS in place; ``factors`` holds rho and alpha."""
    for k in order:
        product = 0.0
        for i in range(len(vector)):
            product += dotted[k, i] * vector[i]
        if back:
            weight = factors[1, k] - factors[0, k] * product
        else:
            factors[1, k] = factors[0, k] * product
            weight = -factors[1, k]
        for i in range(len(vector)):
            vector[i] += weight * added[k, i]


class _Memory:
    """The latest steps, and the changes in the gradient that they caused."""

    def __init__(self, size: int) -> None:
        self.steps = np.empty((_MEMORY, size), np.float32)
        self.changes = np.empty((_MEMORY, size), np.float32)
        self.factors = np.empty((2, _MEMORY))
        self.count = 0

    def add(self, step: Array, change: Array) -> None:
        curvature = step @ change
        if curvature > 1e-10 * (change @ change):
            slot = self.count % _MEMORY
            self.steps[slot], self.changes[slot] = step, change
            self.factors[0, slot] = 1 / curvature
            self.count += 1

    def direction(self, here: Evaluation) -> Array:
        free: Array | int = 1 if here.pinned is None else ~here.pinned
        order = np.arange(max(0, self.count - _MEMORY), self.count) % _MEMORY
        vector = here.gradient * free
        _sweep(
            vector, self.steps, self.changes, self.factors, order[::-1].copy(), False
        )
        vector = here.precondition(vector * free)
        if self.count:  # match the stand-in to the curvature met last
            change = self.changes[order[-1]] * free
            met = self.factors[0, order[-1]] * (change @ here.precondition(change))
            vector /= max(met, 0.5)
        _sweep(vector, self.changes, self.steps, self.factors, order, True)
        return -vector * free


def _search(
    problem: Problem[Point], point: Point, here: Evaluation, direction: Array
) -> tuple[Point, Array, Evaluation] | None:
    """Shorten the step until the loss falls."""
    length = min(1.0, _LONGEST_STEP / max(np.abs(direction).max(), 1e-300))
    slope = here.gradient @ direction
    for _ in range(12):
        if not -slope * length > _NOISE * problem.n_sources:
            break
        trial, step = problem.move(point, length * direction)
        there = problem.evaluate(trial)
        rise = there.loss - here.loss
        if rise < 0:
            return trial, step, there
        # The bottom of the parabola through both losses; NaN takes the lower limit.
        bottom = 0.5 * slope * length / (slope * length - rise)
        length *= bottom if bottom > 0.1 else 0.1
    return None


def minimize(
    problem: Problem[Point],
    point: Point,
    *,
    max_iter: int,
    tol: float,
    progress: Progress,
    window: int = _WINDOW,
    until: Callable[[], bool] = lambda: False,
    earlier: Sequence[float] = (),
) -> Descent[Point]:
    """Descend until the gain per iteration and source stays under ``tol``.

    The gain is averaged over ``window`` iterations, which may reach back into the
    ``earlier`` gains of a descent that this one continues. It also stops where even a
    step along the preconditioned gradient gains less than float32 can resolve, or when
    ``until`` says so of the point evaluated last.
    """
    here = problem.evaluate(point)
    here = problem.revise(point) or here
    if not np.isfinite(here.loss):
        raise FloatingPointError("The starting point has no finite likelihood.")
    memory = _Memory(len(here.gradient))
    losses = [here.loss]
    gains = list(earlier)
    converged = False
    while len(losses) <= max_iter and not converged:
        found = _search(problem, point, here, memory.direction(here))
        if found is None:
            converged = memory.count == 0
            memory.count = 0
            continue
        point, step, there = found
        gains.append((here.loss - there.loss) / problem.n_sources)
        memory.add(step, there.gradient - here.gradient)
        revised = problem.revise(point)
        if revised is not None:
            memory.count = 0
        here = revised or there
        losses.append(here.loss)
        progress()
        recent = sum(gains[-window:]) / window
        converged = (len(gains) >= window and recent < tol) or until()
    return Descent(point, np.array(losses) / problem.n_sources, converged)


def block_preconditioner(
    curvature: Array, floor: float = FLOOR
) -> Callable[[Array], Array]:
    """Invert the 2 x 2 block Hessian of ICA, off the diagonal.

    The block of E_ij and E_ji is [[h_ij, 1], [1, h_ji]], with h = ``curvature``. Its
    eigenvalues are kept above ``floor``. The result's diagonal is zero.
    """
    balance = np.sqrt(curvature / curvature.T)  # makes the floor blind to scale
    mean = np.maximum(np.sqrt(curvature * curvature.T), 1 + floor)
    coupling = 1 / (mean * mean - 1)
    np.fill_diagonal(coupling, 0)
    own = coupling * mean / balance
    return lambda gradient: own * gradient - coupling * gradient.T


def relative_step(unmixing: Array, step: Array) -> Array:
    """Return exp(E) W, rounded as the kernels will see it so that det W agrees.

    Nearly Gaussian sources must turn far, and the loss lets them do nothing but turn.
    (I + E) W would leave that curved valley unless the steps were short.
    """
    moved = expm(step.reshape(unmixing.shape)) @ unmixing
    return moved.astype(np.float32).astype(float)
