"""People's files and DataFrames, read into batches of facts. Each format is recognised from its content."""

from madad.importers.cells import Options
from madad.importers.sources import Given, Imported, read

__all__ = ["Given", "Imported", "Options", "read"]
