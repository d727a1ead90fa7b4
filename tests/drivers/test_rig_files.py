"""What is refused before anything is connected."""

import re
from pathlib import Path

import pytest

from heatbench.app.engine.instruments.hardware import check_rig_connects, links_of, list_drivers
from heatbench.app.errors import InputError
from heatbench.app.rig.loading import Source, load_rig

PHP = Source.find("rig", "php").text
FILLED = re.sub(r'address = ""  # such as (".*")', r"address = \1", PHP)


def connects(text):
    source = Source(Path("rig.toml"), text)
    rig = load_rig(source)
    with source.checking():
        check_rig_connects(rig)
    return rig


def test_a_shipped_rig_says_which_addresses_to_fill_in():
    with pytest.raises(InputError, match=r'heater \(such as "COM3"\), peltier .*, camera'):
        connects(PHP)
    assert connects(FILLED).devices["heater"].address == "COM3"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ovp_v = 55", "ovp = 55", 'options.ovp: there is no option "ovp". Did you mean "ovp_v"?'),
        ("ovp_v = 55", 'ovp_v = "55"', "options.ovp_v: must be a valid number"),
        ("ovp_v = 55", "timeout_s = 99", "options.timeout_s: must be less than or equal to 5"),
        ("ovp_v = 55", 'gateway = "lab"', "options.gateway: write the adapter's"),
        ('"gw-instek-psh"', '"gw-instek-hsp"', 'Did you mean "gw-instek-ps'),
        ('"gw-instek-psh"', '"keller-30"', '"keller-30" drives no supply. Choose from: gw-'),
        ('"COM3"', '"port three"', 'devices.heater.address: write "COM3"'),
        ('"COM4"', '"com3"', '"heater" uses COM3 already'),
        ('"COM4"', '"loop://"', "devices.peltier.address: write a serial port"),
        ('"192.168.0.40"', '"255.255.255.255"', "the camera's own IP address"),
        ("rate_hz = 2\n", "rate_hz = 20\n", "reads at 10 Hz at most"),
        ('"cDAQ1Mod1/ai1"', '"ai1"', 'channels.Te2.input: write an input of ni-daqmx like "cDAQ'),
        ('"cDAQ1Mod1/ai1"', '"cDAQ1Mod1/ai0"', '"Te1" reads this input already'),
        ('input = "voltage"', 'input = "voltage", grounding = "rse"', "has no use for this key"),
        ('device = "peltier"\n', 'device = "peltier"\nterminal = "3"\n', "write a terminal of"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, message):
    text = FILLED.replace(old, new, 1)
    with pytest.raises(InputError) as refusal:
        connects(text)
    assert message in str(refusal.value)
    line = int(re.search(r"line (\d+)", str(refusal.value))[1])
    assert new.strip().split("\n")[-1] in text.split("\n")[line - 1]


def test_two_devices_cannot_share_an_ni_module():
    with pytest.raises(InputError, match='"thermocouples" uses NI-DAQmx cdaq1mod1/ai already'):
        connects(FILLED.replace("cDAQ1Mod2/ai0", "cDAQ1Mod1/ai15"))


@pytest.mark.parametrize(
    "spellings",
    [
        ("COM3", "com3", "ASRL3::INSTR", " COM3 "),
        ("127.0.0.1:5025", "localhost:5025", "TCPIP0::127.0.0.1::5025::SOCKET"),
        ("GPIB0::5::INSTR", "gpib::5", "GPIB0::05::INSTR"),
        ("TCPIP0::psu::inst0::INSTR", "TCPIP::PSU::INSTR", "TCPIP::psu"),
    ],
)
def test_one_instrument_has_one_lock_however_it_is_spelled(spellings):
    rigs = [connects(FILLED.replace('"COM3"', f'"{each}"')) for each in (*spellings, "COM9")]
    *links, other = (tuple(links_of(rig, "heater")) for rig in rigs)
    assert len(set(links)) == 1
    assert other not in links


def test_every_driver_is_documented_and_each_example_is_valid():
    page = (Path(__file__).parents[2] / "docs" / "instruments.md").read_text("utf-8")
    for name, driver in list_drivers().items():
        assert f"`{name}`" in page
        assert re.fullmatch(driver.input_pattern, driver.example_input)
        assert re.fullmatch(driver.terminal_pattern, driver.example_terminal)
    connects(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
