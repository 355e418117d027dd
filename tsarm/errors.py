"""The errors that tsarm raises on purpose."""


class TsarmError(Exception):
    """Base of every error that tsarm raises on purpose."""


class InputError(TsarmError, ValueError):
    """A table or an option cannot be used. The message names the cause and the remedy."""


class OutputError(TsarmError):
    """Results cannot be written where they were asked for."""


class EstimationError(TsarmError):
    """A model or a test cannot be computed on these data."""


class TooFewDataError(EstimationError):
    """The sample is too short for a model or a test."""


class WorkerError(TsarmError):
    """A worker process or a cluster failed, through no fault of the data."""
