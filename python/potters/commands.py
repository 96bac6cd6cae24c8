"""Every command as a function of its options, which works on files and returns its result as a dictionary.

    potters.commands.sieve(run="map", min_hectares=0.5, out="sieved")["changed_pixels"]

They are made from the library's registry, so `help()` lists each one's options.
"""

import keyword
from typing import Any, Callable

from . import _potters
from ._jobs import Job

_COMMANDS = {command.name: command for command in _potters.commands()}
__all__ = list(_COMMANDS)


def _keyword(option: _potters.Option) -> str:
    return option.name.replace("-", "_") + "_" * keyword.iskeyword(option.name)


def __getattr__(name: str) -> Callable[..., dict[str, Any]]:
    if name not in _COMMANDS:
        raise AttributeError(f"potters has no command {name!r}")
    command = _COMMANDS[name]

    def function(*, comm: Any = None, **options: Any) -> dict[str, Any]:
        if options.get("scene"):
            options["scene"] = [[scene, "%%"] for scene in options["scene"]]  # The end of a group.
        job = Job(name, comm, {key.rstrip("_"): value for key, value in options.items()})
        if all(option.name != "quiet" for option in command.options):
            del job.options["quiet"]
        return job.command()

    lines = [f"{_keyword(option)}{' (required)' * option.is_required}: {option.help}" for option in command.options]
    function.__name__ = function.__qualname__ = name
    function.__doc__ = "\n".join([command.summary, "", *lines])
    return function


def __dir__() -> list[str]:
    return __all__
