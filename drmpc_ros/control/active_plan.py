"""The plan that is being followed, and the solve under way that may replace it."""

from dataclasses import dataclass

from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.step import Period
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Cause, Doubt
from drmpc_ros.planning.plan import HandOver, Plan, Policy, Transition

GAP = Doubt(Cause.GAP, "there was a gap in the states")
_LATE = Doubt(Cause.LATE, "the plan came late, after other inputs were applied")
_MOVED = Doubt(Cause.LATE, "the state moved while the first plan was being solved")


class ActivePlan:
    """A plan, kept in step with the plant for `age` periods. `doubt` is why it is not certified.

    Transitions are applied only when the policy is read: a fresh plan often replaces it first.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.doubt = plan.doubt
        self._policy = plan.policy
        self.age = 0
        self._unapplied: list[Transition] = []

    @property
    def policy(self) -> Policy:
        while self._unapplied:
            self._policy = self._policy.after(self._unapplied.pop(0))
        return self._policy

    def follow(self, transition: Transition) -> None:
        """Go one period on."""
        self._unapplied.append(transition)
        self.age += 1
        if transition.doubt:
            self.doubt = transition.doubt
        elif self.doubt and not self.plan.soft and self.policy.holds_by_terminal_law:
            self.doubt = None

    def replay(self, transitions: list[Transition]) -> None:
        """Catch up with the periods that passed while the plan was being solved."""
        for transition in transitions:
            if not self.policy.gave(transition.sent[0]):
                self.doubt = self.doubt or _LATE
            self.follow(transition)

    def start_at(self, state: Array, sent: Array) -> None:
        """Take the plan up at `state`, which the plant reached with no plan to follow."""
        self._policy, in_place = self.policy.taken_up(state, sent)
        self.doubt = self.doubt or (None if in_place else _MOVED)

    def hand_over(self, lead: int) -> HandOver | None:
        """Return what ties a solve to the next `lead` commands of this plan."""
        self._policy, hand_over = self.policy.hand_over(lead, not self.doubt)
        return hand_over


@dataclass(slots=True)
class PendingSolve:
    """A job that is out, and the periods that have passed since. None if no plan ran in them."""

    job: Job
    transitions: list[Transition] | None
    answer: Answer | None = None

    def is_due(self, now: Period) -> bool:
        """Whether its plan may take over.

        Once this period's command is out, only the next state shows if the plan was followed.
        """
        return not now.acted and now.tick >= self.job.tick + self.job.lead

    def caught_up(self, plan: Plan, now: Period, state: Array | None, sent: Array) -> ActivePlan:
        """Return `plan` as it stands in this period, at `state` and after the commands `sent`."""
        candidate = ActivePlan(plan)
        if self.transitions:
            candidate.replay(self.transitions)
        elif self.transitions is None and now.tick > self.job.tick and state is not None:
            candidate.start_at(state, sent)
            candidate.doubt = candidate.doubt or (None if now.measured else GAP)
        return candidate
