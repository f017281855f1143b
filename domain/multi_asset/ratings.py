"""The local rating scales, best first. Equal places are equal ratings."""

import re

from madad.domain.names import plainly_typed

_MAALOT = "AAA AA+ AA AA- A+ A A- BBB+ BBB BBB- BB+ BB BB- B+ B B- CCC+ CCC CCC- CC C D"
_MIDROOG = "Aaa Aa1 Aa2 Aa3 A1 A2 A3 Baa1 Baa2 Baa3 Ba1 Ba2 Ba3 B1 B2 B3 Caa1 Caa2 Caa3 Ca C D"
SCALES = {"maalot": tuple(_MAALOT.split()), "midroog": tuple(_MIDROOG.split())}
WITHDRAWN = ("withdrawn", "nr", "wr")


def place(agency: str, rating: str) -> int | None:
    """0 for the best. The scale's mark (ilAA, Aa2.il) and an outlook (/Stable) may be written or not."""
    # The sign in "BBB -" belongs to the grade. The dash in "BBB - Stable" does not.
    typed = re.sub(r" (?=\+|- ?(?:$|[/(]))", "", plainly_typed(rating))
    bare = re.sub(r"^il|\.il\b|[/\s(].*", "", typed, flags=re.IGNORECASE).casefold()
    grades = [grade.casefold() for grade in SCALES[agency]]
    if bare == "sd":  # A selective default ranks with a default.
        return len(grades) - 1
    return grades.index(bare) if bare in grades else None
