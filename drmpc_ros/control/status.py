"""What a step reports."""

from drmpc_ros.control.goals import Goals
from drmpc_ros.control.learning.learning import Learning
from drmpc_ros.control.plans import Plans
from drmpc_ros.control.step import Period, Step
from drmpc_ros.model.arrays import Array
from drmpc_ros.model.doubt import Doubt


def report(
    command: Array | None,
    mode: str,
    doubt: Doubt | None,
    now: Period,
    goals: Goals,
    learning: Learning,
    plans: Plans,
) -> Step:
    references = goals.references
    return Step(
        command=command,
        mode=mode,
        certified=doubt is None,
        reason=doubt.text if doubt else "",
        samples=learning.learner.count,
        back_offs=plans.back_offs | references.back_offs,
        solve_seconds=plans.last_answer.seconds,
        drift=now.drift,
        guarded=plans.active is not None and learning.guards(plans.active.plan),
        violation_rates=learning.violation_rates() | references.violation_rates,
        source=learning.source,
        pending=goals.revisions.pending,
        arrived=references.arrived,
        blocked=references.blocked,
        doubt=doubt,
        warnings=tuple(warnings_of(goals, learning)),
        solver_status=plans.active.plan.solver_status if plans.active else "",
        parameters=learning.estimator.parameters(),
    )


def warnings_of(goals: Goals, learning: Learning) -> list[str]:
    """Return what is amiss, though steps may be certified."""
    found = goals.forecast.warnings(goals.problem.horizon) if goals.forecast.in_use else []
    found += goals.references.warnings
    return [*found, learning.warning] if learning.warning else found
