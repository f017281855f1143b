"""What someone announced. Only a composition is ever an input, and never to its own check."""

from madad.domain.schema import DATE, INDEX, SECURITY, TIME, Field, Kind, Known, Range, Type

# Set when Madad itself is the publisher: the position that the answer was read at, and the engine's version.
STAMP = (
    Field("as_of_position", Type.NUMBER, range=Range.NOT_NEGATIVE, is_stamp=True),
    Field("engine", Type.TEXT, is_stamp=True),
)
TASE_EXPORT = "TASE index composition"
"""The format that an event's source names, where it was read from TASE's "Index Composition - Weights"."""
_LEVEL = Field("level", Type.NUMBER, required=True, range=Range.POSITIVE)
_FACTOR = Field("weight_factor", Type.NUMBER, range=Range.NOT_NEGATIVE)

COMPOSITION = Kind(
    "composition",
    (
        INDEX,
        Field("effective_date", Type.DATE, required=True),
        SECURITY,
        Field("shares", Type.NUMBER, range=Range.POSITIVE),
        Field("free_float", Type.NUMBER, range=Range.PERCENT),
        _FACTOR,
        Field("liquidity", Type.NUMBER, range=Range.FRACTION),
    ),
    key=("index", "effective_date", "security"),
    known=Known.START_OF_DAY,
    dated_by="effective_date",
    whole_list=("index", "effective_date"),
    accumulates=True,
)

PUBLISHED_LEVELS = Kind(
    "published_levels",
    (INDEX, DATE, _LEVEL, *STAMP),
    key=("index", "date"),
    known=Known.END_OF_DAY,
    on_calendar=True,
)

PUBLISHED_INTRADAY_LEVELS = Kind(
    "published_intraday_levels",
    (INDEX, TIME, _LEVEL),
    key=("index", "time"),
    known=Known.ITS_TIME,
    dated_by="time",
    on_calendar=True,
)

PUBLISHED_WEIGHTS = Kind(
    "published_weights",
    (
        INDEX,
        DATE,
        SECURITY,
        Field("weight", Type.NUMBER, required=True, range=Range.PERCENT),
        _FACTOR,
        *STAMP,
    ),
    key=("index", "date", "security"),
    known=Known.START_OF_DAY,
    whole_list=("index", "date"),
    accumulates=True,
    on_calendar=True,
)

PUBLISHED_MEMBERS = Kind(
    "published_members",
    (INDEX, DATE, Field("member", Type.ID, required=True)),
    key=("index", "date", "member"),
    known=Known.START_OF_DAY,
    whole_list=("index", "date"),
)

PUBLISHED_PARAMETERS = Kind(
    "published_parameters",
    (
        DATE,
        SECURITY,
        Field("index_shares", Type.NUMBER, required=True, range=Range.POSITIVE),
        Field("index_float", Type.NUMBER, range=Range.PERCENT),
        Field("liquidity", Type.NUMBER, range=Range.FRACTION),
    ),
    key=("date", "security"),
    known=Known.START_OF_DAY,
    accumulates=True,
)
