"""Madad: an event-sourced audit and backtesting system for Israeli indices and fund returns.

The names in `__all__` are the public interface. The sub-packages are internal.
"""

from madad.api import Madad, check_bundle, keygen, open
from madad.demo import create_demo
from madad.domain.errors import InputError, LedgerError, MadadError, MadadWarning, NoAnswerError
from madad.domain.version import ENGINE_VERSION as __version__

__all__ = [
    "InputError",
    "LedgerError",
    "Madad",
    "MadadError",
    "MadadWarning",
    "NoAnswerError",
    "__version__",
    "check_bundle",
    "create_demo",
    "keygen",
    "open",
]
