"""What is kept on disk: whole files, and the trajectory format."""


class JobError(Exception):
    """A failure whose message says all that the user needs, with no traceback."""
