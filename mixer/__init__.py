"""Turn a folder of music into a beat-matched, non-stop mix.

The public API is the names in `mixer.__all__`. Every module below `mixer` and `library` is private.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mixer.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # The command line imports this package too, and must not wait for numpy to say --help.
        if name == "__all__" or not (name.startswith("_") or find_spec(f"{__name__}.{name}")):
            api = import_module("mixer.api")
            if name == "__all__" or name in api.__all__:
                return getattr(api, name)
        raise AttributeError(f"module 'mixer' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return import_module("mixer.api").__all__
