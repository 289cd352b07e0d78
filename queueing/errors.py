"""The two ways a job can fail: the input is at fault, or the computation is."""


class QueueoptError(Exception):
    """Any failure that the toolkit reports on purpose. The message names cause and remedy."""


class InputError(QueueoptError, ValueError):
    """The input is malformed, out of range, or asks for something that cannot be had."""


class UnstableError(InputError):
    """More work arrives than can be served, so there is no steady state to report."""


class LimitError(InputError):
    """The input is past a stated limit on size."""


class SolverError(QueueoptError, RuntimeError):
    """A solver stopped early, or its result failed the check by a second route."""


class ExportWarning(UserWarning):
    """A file was written, but another program may read it differently."""
