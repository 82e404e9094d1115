import os

import pytest

from tests.gui.monkey import DECK, Monkey


@pytest.mark.usefixtures("open_window")
@pytest.mark.parametrize("seed", os.environ.get("NFISAC_MONKEY_SEEDS", "1").split())
def test_random_use_raises_nothing_and_leaks_no_thread(seed):
    monkey = Monkey(seed)
    try:
        for _ in DECK:
            monkey.act()
        monkey.close_in_mid_run()
    finally:
        monkey.finish()
    assert sorted(monkey.log) == sorted(method.__name__ for method in DECK)
