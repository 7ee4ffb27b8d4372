"""The ways in which a run goes wrong."""


class ScenarioError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do.

    Example:
        >>> dvsinr.run({"slot": 3})
        Traceback (most recent call last):
        channel_server.errors.ScenarioError: unknown key slot. Did you mean slots?
    """


class UnfitStrategyError(ScenarioError):
    """The scenario is sound, but its strategy cannot take a problem of this size or kind."""


class RunError(RuntimeError):
    """A run that started could not go on.

    Example:
        >>> class Broken(mc.CentralStrategy):
        ...     def beamform(self, problem):
        ...         return np.full(problem.channel.shape, np.nan)
        >>> dvsinr.run({"strategy": Broken})
        Traceback (most recent call last):
        channel_server.errors.RunError: ...slot 0...
    """
