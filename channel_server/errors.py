"""The ways in which a run goes wrong."""


class ScenarioError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""


class UnfitStrategyError(ScenarioError):
    """The scenario is sound, but its strategy cannot take a problem of this size or kind."""


class RunError(RuntimeError):
    """A run that started could not go on."""
