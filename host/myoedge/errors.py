"""Every error that myoedge raises on purpose. A message names the cause, and any fix."""


class MyoedgeError(Exception):
    """The root. The command line prints the message and exits with `exit_code`."""

    exit_code = 2


class InputError(MyoedgeError):
    """A file, option or value cannot be used as given."""


class BudgetError(InputError):
    """A setting or model exceeds what the board can do."""


class DeviceError(MyoedgeError):
    """A board cannot be reached, or does not answer as expected."""


class ToolchainError(MyoedgeError):
    """A compiler, uploader, emulator or optional package is missing or failed."""


class CheckError(MyoedgeError):
    """A check ran and failed."""

    exit_code = 1
