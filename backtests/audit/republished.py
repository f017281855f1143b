"""A restated figure's publications: the first, and the one that replaced it."""

import numpy as np
import pandas as pd

from madad.domain.kinds.funds import PUBLISHED_RETURNS
from madad.domain.kinds.publications import PUBLISHED_LEVELS, PUBLISHED_WEIGHTS
from madad.ledger.view import View

_KINDS = (
    ("level", PUBLISHED_LEVELS, "index", "level", ()),
    ("weight", PUBLISHED_WEIGHTS, "index", "weight", ("security",)),
    ("return", PUBLISHED_RETURNS, "fund", "percent", ("from", "measure")),
)
"""The figure, its kind, the columns of its owner and of its value, and those that tell two of one day apart."""


def publications(view: View, name: str, labels: pd.DataFrame) -> dict[str, np.ndarray]:
    """For each labelled figure. `restated` is empty where the first publication still stands, or none does."""
    first, restated = np.full((2, len(labels)), np.nan)
    for figure, kind, owner, column, further in _KINDS:
        places, statements = np.flatnonzero(labels["figure"] == figure), view.statements(kind).about(owner, name)
        if not len(places) or not len(statements):
            continue
        keys = [statements.dates, *(statements.days(c) if c == "from" else statements.texts(c) for c in further)]
        # A return may be published under each text of the regulations, or with none named.
        texts = statements.texts("text") if figure == "return" else [None] * len(statements)
        keys.append(np.array([each or "" for each in texts], dtype=np.object_))
        values = pd.DataFrame(
            {
                "first": statements.numbers(column),
                "last": np.where(statements.standing(None), statements.numbers(column), np.nan),
            },
            pd.MultiIndex.from_arrays(keys),
        ).iloc[np.argsort(statements.known, kind="stable")]
        found = values.groupby(level=list(range(len(keys)))).agg({"first": "first", "last": "last"})
        wanted = labels.iloc[places][["date", *further]]
        named, unnamed = (
            found.reindex(pd.MultiIndex.from_frame(wanted.assign(text=text))).reset_index(drop=True)
            for text in (labels["text"] if figure == "return" else "", "")
        )
        found = named.mask(named["first"].isna(), unnamed, axis=0)
        first[places], restated[places] = found["first"], found["last"].mask(found["last"] == found["first"])
    return {"first_published": first, "restated": restated}
