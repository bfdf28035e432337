"""Misuse raises one of these. The outcome of a solve is a status, never an exception."""


class DrmpcError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(DrmpcError, ValueError):
    """Bad input. Each mistake names its key, the value, what was expected and a likely fix."""

    def __init__(self, *mistakes: str) -> None:
        super().__init__(*mistakes)
        self.mistakes = mistakes

    def __str__(self) -> str:
        return "\n".join(self.mistakes)


class AssumptionError(InputError):
    """The problem is well formed, but an assumption behind the guarantee fails."""


class SizeError(InputError):
    """The input is past a stated limit."""


class Mistakes:
    """Collects the mistakes of several `with` blocks, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self.found += error.mistakes
        return isinstance(error, InputError)

    def raise_any(self, kind: type[InputError] = InputError) -> None:
        """Raise one error that lists every mistake found, if there is any."""
        if self.found:
            raise kind(*self.found)
