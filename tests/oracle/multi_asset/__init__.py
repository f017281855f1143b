"""An oracle for iNDEX's indices 3101 and 3102, and synthetic markets to run it on."""

from tests.oracle.multi_asset.indices import replay
from tests.oracle.multi_asset.markets import random_market

__all__ = ["random_market", "replay"]
