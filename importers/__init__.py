"""People's files and DataFrames, read into batches of facts. Each format is recognised from its content."""

from madad.importers.cells import Options
from madad.importers.sources import FileInHand, Given, Imported, read

__all__ = ["FileInHand", "Given", "Imported", "Options", "read"]
