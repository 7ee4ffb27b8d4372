"""The two ways in which a run goes wrong."""


class ScenarioError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""


class RunError(RuntimeError):
    """A run that started could not go on."""
