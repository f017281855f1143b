"""Each publisher's methodology, as a configuration of the pipeline in `index`.

A family gathers a snapshot of the market on a record date, and hands it to the pure rules in `domain`. To add one,
subclass `Family` and list it here. An index that none claims is computed from its compositions.
"""

from madad.projections.families.custom.market_index import MarketFamily
from madad.projections.families.multi_asset.family import MultiAssetFamily
from madad.projections.families.tase.family import TaseFamily
from madad.projections.index.family import Family

FAMILIES: list[type[Family]] = [MultiAssetFamily, MarketFamily, TaseFamily]
