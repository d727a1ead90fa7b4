"""The one exception that reaches users as a message instead of a traceback."""


class InputError(Exception):
    """Bad input. The text names the file, the place in it and the cause."""


class RefusedError(Exception):
    """A command that cannot be carried out now. The text tells the operator why."""
