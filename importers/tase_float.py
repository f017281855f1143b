"""TASE's Hebrew list of listed capital: each share's index share count and index float on one day."""

from collections.abc import Iterator

from madad.domain.events import Batch
from madad.domain.kinds.publications import PUBLISHED_PARAMETERS
from madad.domain.schema import SECURITY_NUMBER
from madad.importers.cells import Reading
from madad.importers.formats import Format, having, stated, title_date

_COLUMNS = {
    "מס_ניע": SECURITY_NUMBER,
    "מממ": PUBLISHED_PARAMETERS.by_name["index_shares"].optional(),
    "אחוז_החזקות_הציבור_למדד": PUBLISHED_PARAMETERS.by_name["index_float"],
}


def _read(reading: Reading) -> Iterator[Batch]:
    day = title_date(reading, "נכון ל")
    columns = reading.columns(_COLUMNS)
    has_shares = stated(columns["index_shares"])
    if not has_shares.all():
        template = "skipped {count:,} securities that have no index share count."
        reading.table.warn("no_share_count", template, count=int((~has_shares).sum()))
    yield reading.batch(PUBLISHED_PARAMETERS, {**columns, "date": day}, keep=has_shares)


FORMAT = Format("TASE listed capital", having(*_COLUMNS), _read)
