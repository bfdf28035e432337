"""A solve that is under way, and how its plan catches up with the plant."""

from dataclasses import dataclass

from drmpc_ros.control.active_plan import GAP, ActivePlan
from drmpc_ros.control.jobs import Answer, Job
from drmpc_ros.control.step import Period
from drmpc_ros.model.arrays import Array
from drmpc_ros.planning.plan import Plan, Transition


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
        if self.transitions is not None:
            candidate.replay(self.transitions)
        elif now.tick > self.job.tick and state is not None:
            candidate.start_at(state, sent)
            candidate.doubt = candidate.doubt or (None if now.measured else GAP)
        return candidate
