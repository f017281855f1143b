"""Madad: an event-sourced audit and backtesting system for Israeli indices and fund returns.

The names in `__all__` are the public interface. The sub-packages are internal.
"""

import gc

# These imports make many objects and no garbage. Collecting meanwhile would add a tenth to every command's time.
_was_collecting = gc.isenabled()
gc.disable()
try:
    from madad.api import Madad, check_bundle, keygen, open
    from madad.demo import create_demo
    from madad.domain.errors import InputError, LedgerError, MadadError, MadadWarning, NoAnswerError
    from madad.domain.version import ENGINE_VERSION as __version__
finally:
    if not gc.get_freeze_count():
        gc.freeze()
        gc.unfreeze()  # Together these count the objects as old without visiting them.
    if _was_collecting:
        gc.enable()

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
