import pytest

import madad
from tests.app.web.server import HEBREW, SCRIPT, serving
from tests.support import MON, SUN, closes, index_of, published, table


@pytest.fixture(scope="session")
def site(demo_path):
    with serving(demo_path) as client:
        yield client


@pytest.fixture
def small(path):
    """One index with a break, whose members have a Hebrew name and a hostile one."""
    book = madad.open(path, actor=SCRIPT)
    names = table(f"date,security,name\n{SUN},1,{HEBREW}\n{SUN},2,{SCRIPT}\n{SUN},3,=1+1")
    prices = closes(**{"1": [100, 110, 121], "2": [100, 100, 100], "3": [100, 100, 100]})
    book.import_(
        prices, names, index_of(MON, **{"1": 2, "2": 1, "3": 1}), published(levels=("1000.00", "1050.00", "1200.00"))
    )
    return book
