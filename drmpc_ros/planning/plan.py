"""The one interface to every method: a request goes in, and a plan comes out.

All is in the user's units. An outcome is a status, never an exception.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Protocol

from drmpc_ros.ambiguity.knowledge import Knowledge
from drmpc_ros.model.actuator import Actuators
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt
from drmpc_ros.model.problem import Problem
from drmpc_ros.planning.preview import Outlook, Wanted


@dataclass(eq=False, slots=True)
class Transition:
    """One period as it happened: it ended at `state`, after the commands `sent`, newest first.

    `sample` is the disturbance that it showed, in the estimator's form.
    """

    state: Array
    sent: Array
    sample: Array
    doubt: Doubt | None


class HandOver(Protocol):
    """What a policy tells the solve that will replace it after `lead` more commands."""

    @property
    def lead(self) -> int: ...


class Policy(Protocol):
    """Feedback that has a command for every later step. It stands at one step, and is immutable."""

    @property
    def command(self) -> Array:
        """The input for now."""

    @property
    def holds_by_terminal_law(self) -> bool:
        """Whether it is feasible from here on, even if an assumption failed on the way."""

    def gave(self, command: Array) -> bool:
        """Whether `command` is its own, but for rounding."""

    def after(self, transition: Transition) -> "Policy":
        """Return the policy one step later."""

    def taken_up(self, state: Array, sent: Array) -> tuple["Policy", bool]:
        """Return the policy from another state, and whether that is its own but for rounding."""

    def hand_over(self, lead: int, sound: bool) -> tuple["Policy", HandOver | None]:
        """Return the policy for the next `lead` steps, and what a solve needs to go on from it.

        `sound` is false if an assumption has failed since the policy was made.
        """


@dataclass(eq=False, slots=True)
class Plan(ABC):
    """A policy that passed its method's check, and the margin that it keeps from each constraint.

    In a `soft` plan only the input limits are sure to hold. A `lasting` one stays feasible however
    long it is followed.
    """

    lasting: ClassVar[bool]

    policy: Policy
    cost: float
    soft: bool
    back_offs: dict[str, float]

    @property
    @abstractmethod
    def doubt(self) -> Doubt | None:
        """Why it does not give its method's guarantee, if it does not."""

    @property
    def solver_status(self) -> str:
        """How its solve ended: converged, out of iterations, or failed."""
        return "converged"

    def doubt_at(self, age: int) -> Doubt | None:
        """Why the guarantee has ended after `age` periods of following it, if it has."""
        return None

    @abstractmethod
    def predicted(self, policy: Policy) -> Array:
        """Return the states that are expected from where its `policy` has got to."""


@dataclass(eq=False, slots=True)
class Request:
    """Plan from `state`, after the commands `sent`, newest first.

    `outlook` has what is forecast along the horizon, and `targets` those of the weighted outputs
    that the reference moves, by name. `soft` relaxes all but the input limits. The `actuators` are
    ideal unless they are given.
    """

    state: Array
    sent: Array
    reference: Wanted
    knowledge: Knowledge
    hand_over: HandOver | None = None
    outlook: Outlook | None = None
    soft: bool = False
    targets: dict[str, Array] | None = None
    actuators: Actuators | None = None


@dataclass(eq=False, slots=True)
class Solution:
    """`status` is optimal, and then there is a plan, or else infeasible or failed.

    With a `doubt`, the model has failed, so the plan before is not to be trusted either.
    """

    status: str
    plan: Plan | None
    solver_seconds: float
    doubt: Doubt | None = None


class Method(ABC):
    """One method's planner, built once for all the solves of a problem.

    Building raises SizeError or AssumptionError. A `portable` one can be pickled until its first
    solve, and its solver can neither hang nor panic, so it needs no process of its own.
    """

    problem: Problem
    portable = False

    @abstractmethod
    def plan(self, request: Request) -> Solution:
        """Return the best plan."""

    def with_bounds(self, problem: Problem) -> "Method | None":
        """Return the planner of a `problem` that differs only in the b of its half-spaces.

        It shares what is built with this one. Return None if it must be built anew.
        """
        return None
