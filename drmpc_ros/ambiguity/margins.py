"""The margins that one ambiguity set gives, in a form that both methods and the guard share."""

from dataclasses import dataclass

from drmpc_ros.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Margins:
    """What one ambiguity set gives for the half-spaces `names`, in the units of each one's b.

    The error that no plan chooses obeys e⁺ = `error` @ [e; sample], and `normals` @ e is its
    effect on each half-space. That effect has the `mean`, and never exceeds `hard`. `unseen` is
    the part of each margin that covers the estimation error.
    """

    names: tuple[str, ...]
    hard: list[float]
    unseen: list[float]
    error: Array
    normals: Array
    learned: list[float]
    mean: list[float]

    def raised(self, floors: dict[str, float]) -> list[float]:
        """Return the learned margins, each lifted to its floor but not past the hard one."""
        if not floors:
            return self.learned
        each = zip(self.names, self.learned, self.hard, strict=True)
        return [min(max(learned, floors.get(name, learned)), hard) for name, learned, hard in each]
