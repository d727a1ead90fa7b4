import pytest

from heatbench.drivers import DeviceError
from heatbench.drivers.meerstetter import Parameter
from support.instruments import on_the_wire
from support.runs import wait_for


@pytest.mark.parametrize(("firmware", "writes"), [(500, 1), (601, 0)])
def test_no_setpoint_wears_the_flash_and_on_never_reaches_it(tmp_path, firmware, writes):
    with on_the_wire(tmp_path, "tec") as (tec, bench):
        bench["it"].firmware = firmware
        for _ in range(2):
            assert f"firmware {firmware / 100:.2f}" in tec.open().text
            for target_c in range(10, 20):
                tec.set_temperature(target_c)
            tec.close()
        assert bench["it"].flash_writes == writes  # the one that stops the saving
        bench["it"].restart()
        assert bench["it"].target_c() is None


def test_the_channels_are_set_apart(tmp_path):
    with on_the_wire(tmp_path, "tec") as (tec, bench):
        tec.open()
        tec.set_temperature(10.0, "1")
        tec.set_temperature(30.0, "2")
        tec.make_safe("1")
        assert (bench["it"].target_c(1), bench["it"].target_c(2)) == (None, 30.0)


def test_an_orderly_close_disarms_the_watchdog_and_leaves_the_cooling_on(tmp_path):
    with on_the_wire(tmp_path, "tec") as (tec, bench):
        tec.open()
        assert bench["it"].watchdog_s == 0
        tec.set_temperature(20.0)
        assert bench["it"].watchdog_s == 30
        tec.close()
        assert (bench["it"].watchdog_s, bench["it"].target_c()) == (0, 20.0)


def test_silence_stops_it_and_the_next_connection_clears_that(tmp_path):
    with on_the_wire(tmp_path, "tec") as (tec, bench):
        tec.open()
        tec.set_temperature(20.0)
        bench["it"].values[Parameter.WATCHDOG_S, 1] = 0.01
        wait_for(lambda: bench["it"].target_c() is None)
        with pytest.raises(DeviceError, match="error 183: its watchdog"):
            tec.read()
        assert "restarted" in tec.open().warnings[0]
        assert bench["it"].target_c() is None
        tec.set_temperature(20.0)
        assert bench["it"].target_c() == 20.0


def test_any_other_error_stays_for_a_person_to_see(tmp_path):
    with on_the_wire(tmp_path, "tec") as (tec, bench):
        bench["it"].fail(11)
        tec.open()
        with pytest.raises(DeviceError, match="error 11: an emergency stop"):
            tec.set_temperature(20.0)


def test_a_loss_of_power_is_noticed(tmp_path):
    with on_the_wire(tmp_path, "tec") as (tec, bench):
        tec.open()
        tec.set_temperature(20.0)
        bench["it"].restart()
        with pytest.raises(DeviceError, match="channel 1 has gone off"):
            tec.read()


def test_a_channel_set_to_a_fixed_current_is_not_switched_on(tmp_path):
    with on_the_wire(tmp_path, "tec") as (tec, bench):
        bench["it"].values[Parameter.SOURCE, 1] = 0
        assert "Temperature Controller" in tec.open().warnings[0]
        with pytest.raises(DeviceError, match="Temperature Controller"):
            tec.set_temperature(20.0)
        assert bench["it"].target_c() is None
