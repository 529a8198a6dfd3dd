class SoftlandError(Exception):
    """The base of Softland's errors. By itself, it says that the engine has failed."""


class InputError(SoftlandError, ValueError):
    """A mistake in what was given. The message names the place and the remedy."""


class DeviceError(SoftlandError):
    """A back end or a disk has failed."""
