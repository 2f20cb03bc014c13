"""Every error that myoedge raises on purpose. A message names the cause, and any fix."""


class MyoedgeError(Exception):
    """The root. The command line prints the message and exits with `exit_code`.

    >>> issubclass(myoedge.InputError, myoedge.MyoedgeError)
    True
    """

    exit_code = 2


class InputError(MyoedgeError):
    """A file, option or value cannot be used as given.

    >>> myoedge.read("nothing.edf")
    Traceback (most recent call last):
    myoedge.errors.InputError: nothing.edf: no such file
    """


class MissingRateError(InputError):
    """A file does not tell its sample rate, and none was given."""


class NoSignalError(InputError):
    """A file was read to its end, and nothing in it is a signal."""


class NotAStudyError(InputError):
    """A file or folder is something other than a study."""


class UnclearStudyError(NotAStudyError):
    """The names of some recordings do not show what their study would be."""


class BudgetError(InputError):
    """A setting or model exceeds what the board can do."""


class DeviceError(MyoedgeError):
    """A board cannot be reached, or does not answer as expected."""


class ToolchainError(MyoedgeError):
    """A compiler, uploader, emulator or optional package is missing or failed."""


class DownloadError(MyoedgeError):
    """A public recording cannot be fetched, or is not what its authors published."""


class CheckError(MyoedgeError):
    """A check ran and failed."""

    exit_code = 1
