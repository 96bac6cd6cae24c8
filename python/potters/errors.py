"""What the package raises and warns of, besides Python's own exceptions."""


class InputError(ValueError):
    """A fault in an argument, or in a file that one names."""


class PottersWarning(UserWarning):
    """What the program would print as a warning."""
