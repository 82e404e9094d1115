import pytest

from tests.gui.monkey import Monkey


@pytest.mark.usefixtures("open_window")
def test_random_use_raises_nothing_and_leaks_no_thread():
    monkey = Monkey(seed=1)
    try:
        for _ in range(150):
            monkey.act()
        monkey.close_in_mid_run()
    finally:
        monkey.finish()
    assert len(set(monkey.log)) > 10
