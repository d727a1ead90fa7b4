import pytest

from heatbench.drivers import Quality
from support.instruments import CASES, eventually, on_the_wire
from support.runs import wait_for


@pytest.mark.parametrize("echo", [True, False])
def test_a_transmitter_that_has_lost_power_is_initialised_again(tmp_path, echo):
    with on_the_wire(tmp_path, "keller") as (bus, bench):
        bench["it"].echo = echo
        assert "address 2: serial 100002, firmware 5.20-5.50" in bus.open().text
        bench["it"].initialised.clear()
        assert bus.read().values[0] == pytest.approx(CASES["keller"][3], rel=0.03)


def test_one_dead_transmitter_leaves_the_others_their_readings(tmp_path):
    with on_the_wire(tmp_path, "keller", timeout_s=0.1) as (bus, bench):
        bench["it"].present = {2}
        assert eventually(bus.open).warnings[0].startswith("address 1: no answer")
        assert list(eventually(bus.read).quality[0]) == [Quality.MISSING] * 2 + [Quality.GOOD]
        bench["it"].present = {1, 2}
        wait_for(lambda: not eventually(bus.read).quality.any())
