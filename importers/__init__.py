"""People's files and DataFrames, read into batches of facts. Each format is recognised from its content.

`sources` finds the files. `delimited` and `structured` read each into a `table` of text, and `cells` gives its columns
their types. A publisher's layout is one module with a `Format`, listed in `sources.FORMATS`. An importer sees only its
file: whatever needs the ledger, such as telling a repeat from a correction, is done after it.
"""

from madad.importers.cells import Options
from madad.importers.sources import FileInHand, Given, Imported, read

__all__ = ["FileInHand", "Given", "Imported", "Options", "read"]
