"""The vendors' own example frames, byte for byte, and the parsers against noise."""

import random
import struct
from contextlib import suppress

import pytest

from heatbench.drivers import DeviceError, Quality, keller, mecom
from heatbench.drivers.links import ReplySync
from heatbench.drivers.scpi import replies
from support.emulated import connection
from support.instruments import on_the_wire


class Scripted:
    """A link that takes one exact request."""

    def __init__(self, request, reply):
        self.request, self.reply = request, reply

    def exchange(self, request):
        assert request == self.request
        yield self.reply
        raise DeviceError("no answer")


def controller(request, reply):
    tec = mecom.MeCom(Scripted(f"{request}\r".encode(), f"{reply}\r".encode()), 0)
    tec.sequence = int(request[3:7], 16) - 1
    return tec


# TEC Controller Communication Protocol 5136AL.
def test_meerstetters_examples():
    tec = controller("#0015AA?IF62AE", "!0015AA8065-TEC SW G01     7199")
    assert tec.call("?IF") == "8065-TEC SW G01     "
    assert controller("#0015AB?VR0064018000", "!0015AB000004411DBD").integer(100) == 1089
    tec = controller("#0015AB?VR03E801C21A", "!0015AB41CD2F28D5C2")
    assert tec.real(1000) == pytest.approx(25.648, abs=5e-4)
    controller("#0015B0VS0BB80141AE0000C482", "!0015B0C482").write(3000, 21.75)
    controller("#0015AEVS07DA01000000028F97", "!0015AE8F97").write(2010, 2)
    with pytest.raises(DeviceError, match="parameter 1234: it has no such parameter"):
        controller("#0015AC?VR04D2017BFE", "!0015AC+0532DA").integer(1234)


def test_the_emulated_controller_gives_meerstetters_replies(tmp_path):
    with on_the_wire(tmp_path, "tec") as (_, bench), connection(bench.endpoints["it"]) as link:
        for request, reply in (
            (b"#0015AA?IF62AF\r#0015AA?IF62AE\r", b"!0015AA8065-TEC SW G01     7199\r"),
            (b"#0015B0VS0BB80141AE0000C482\r", b"!0015B0C482\r"),
            (b"#0015AEVS07DA01000000028F97\r", b"!0015AE8F97\r"),
            (b"#0015AC?VR04D2017BFE\r", b"!0015AC+0532DA\r"),
        ):
            link.write(request)
            link.flush()
            assert link.read(len(reply)) == reply


def test_a_mecom_reply_to_an_earlier_request_is_passed_over():
    request, late = b"#0015AC?VR04D2017BFE\r", b"!0015AB41CD2F28D5C2\r"
    assert mecom.reply_to(request, late) is None
    assert mecom.reply_to(request, late + b"!0015AC+0532DA\r") == "+05"


# Keller's Communication protocol for Series 30 and Series 40.
@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize(
    ("address", "channel", "request_hex", "reply_hex", "value"),
    [
        (250, "P1", "FA 49 01 A1 A7", "FA 49 3F 6D BA AC 00 1A 1B", 0.92863),
        (1, "P1", "01 49 01 50 D6", "01 49 3F 6D B1 53 00 E7 61", 0.928487),
        (1, "TOB1", "01 49 04 53 16", "01 49 41 CA 51 80 00 5F 36", 25.28979),
    ],
)
def test_kellers_readings(address, channel, request_hex, reply_hex, value, echo):
    request = keller.frame(address, keller.READ_CHANNEL, bytes([keller.CHANNELS.index(channel)]))
    assert request == bytes.fromhex(request_hex)
    data = keller.reply_to(request, request * echo + bytes.fromhex(reply_hex))
    assert keller.reading_in(data, channel) == pytest.approx(value, abs=5e-6)


def test_kellers_initialisation_and_its_exception(tmp_path):
    initialise, read = bytes.fromhex("01 30 34 00"), bytes.fromhex("01 49 01 50 D6")
    again, refusal = bytes.fromhex("01 30 05 14 05 32 0A 01 F1 E7"), bytes.fromhex("01 C9 20 88 77")
    assert keller.frame(1, keller.INITIALISE) == initialise
    assert list(keller.reply_to(initialise, again)) == [5, 20, 5, 50, 10, 1]
    with pytest.raises(DeviceError, match="exception 32"):
        keller.reply_to(read, refusal)
    with on_the_wire(tmp_path, "keller") as (_, bench), connection(bench.endpoints["it"]) as link:
        bench["it"].echo = False
        link.write(read + initialise + initialise)
        link.flush()
        received = link.read(25)
    assert (received[:5], received[15:]) == (refusal, again)


def test_kellers_modbus_example_has_the_same_checksum_in_the_other_order(tmp_path):
    request, reply = (
        bytes.fromhex("01 03 00 02 00 02 65 CB"),
        bytes.fromhex("01 03 04 3F75F07B E3DE"),
    )
    (pressure_bar,) = struct.unpack(">f", reply[3:7])
    assert pressure_bar == pytest.approx(0.960701, abs=1e-6)
    with on_the_wire(tmp_path, "keller") as (_, bench):
        bench["it"].measure = lambda: {"1/P1": pressure_bar}
        assert bench["it"].split(request) == ([request], b"")
        assert bench["it"].answer(request) == reply


@pytest.mark.parametrize(
    ("status", "flag"),
    [(0b10, Quality.OVER_RANGE), (0b10000, Quality.MISSING), (0x80, Quality.MISSING), (0b100, 1.0)],
)
def test_a_pressure_whose_status_flags_it_is_discarded(status, flag):
    found = keller.reading_in(struct.pack(">fB", 1.0, status), "P1")
    assert (found, type(found)) == (flag, type(flag))


# Keysight's DAQ970A Programming Guide, and what the instruments call themselves.
def test_keysights_examples():
    fields = replies.fields("#247+8.11900000E-03,+5.15280000E-03,+3.11220000E-03", 3)
    assert [replies.reading(each, scientific=True) for each in fields] == [
        8.119e-3,
        5.1528e-3,
        3.1122e-3,
    ]
    assert replies.fields("#10", 0) == []
    assert replies.reading("-9.90000000E+37") is Quality.OVER_RANGE
    assert replies.reading("+9.90000000E+37", thermocouple=True) is Quality.OPEN_SENSOR
    assert replies.reading("9.91E37") is Quality.MISSING
    assert replies.is_identity("HEWLETT-PACKARD,34970A,0,13-2-2")
    assert replies.is_identity("Agilent Technologies,34972A,MY1,1.16-1.12-02-02")
    assert not replies.is_identity("+8.11900000E-03,101,+5.15280000E-03,102")
    assert replies.error_in('+0,"No error"') is None


@pytest.mark.parametrize("reply", ["", "nan", "inf", "1_0", "1,5", "1.2.3", "12 mV", "１２", "1e"])
def test_what_python_would_take_for_a_number_is_not_enough(reply):
    with pytest.raises(DeviceError, match="garbled"):
        replies.number(reply)


@pytest.mark.parametrize("reply", ["+8.1190", "+8.11900000E-0", "900000E-03", "8.11900000E-03"])
def test_a_scanners_reading_that_was_cut_is_refused(reply):
    with pytest.raises(DeviceError, match="garbled"):
        replies.number(reply, scientific=True)


def _spoiled(sound, rng):
    """Noise, or the sound frame with a few bytes changed, lost or added."""
    if rng.random() < 0.3:
        return rng.randbytes(rng.randrange(40))
    data = bytearray(sound)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.randint(0, 1)] = rng.randbytes(rng.randint(0, 1))
    return bytes(data)


@pytest.mark.parametrize(
    ("parse", "asked", "sound"),
    [
        (mecom.reply_to, b"#0015AB?VR03E801C21A\r", b"!0015AB41CD2F28D5C2\r"),
        (keller.reply_to, bytes.fromhex("01490150D6"), bytes.fromhex("01493F6DB15300E761")),
    ],
)
def test_noise_never_passes_a_checksum_as_another_value(parse, asked, sound):
    rng = random.Random(1)
    found = {parse(asked, _spoiled(sound, rng)) for _ in range(10_000)}
    assert found == {None, parse(asked, sound)}


def test_the_scpi_parsers_meet_noise_with_a_device_error():
    rng, taken = random.Random(2), 0
    parsers = (replies.reading, replies.switch, replies.error_in, lambda r: replies.fields(r, 1))
    for sound in (b"+8.11900000E-03\n", b"#215+8.11900000E-03\n", b'-113,"Undefined"\n', b"OFF\n"):
        for _ in range(2500):
            reply = replies.text_of(_spoiled(sound, rng))
            for parse in parsers:
                with suppress(DeviceError):
                    parse(reply)
                    taken += 1
    assert 0 < taken < 20_000


@pytest.mark.parametrize("case", ["psh", "keysight", "vxi-output", "tec", "keller"])
def test_an_emulator_survives_noise(tmp_path, case):
    rng = random.Random(3)
    sound = b":CHAN1:VOLT 1;VOLT?\nCONF:TEMP TC,K,(@101:110)\nAPPL1:VOLT 5\n#0015AA?IF62AE\r"
    with on_the_wire(tmp_path, case) as (device, bench):
        for request in bench["it"].split(b"".join(_spoiled(sound, rng) for _ in range(300)))[0]:
            bench["it"].respond(request)
        assert device.open().text


def test_replies_that_come_late_or_never_are_not_taken_for_later_ones():
    """A model of a serial line, on which any wait may run out and any query may be lost."""
    rng, line, answered = random.Random(4), [], 0

    def ask(query, wanted):
        line.extend([query] * (rng.random() > 0.2))
        while line and rng.random() > 0.3:
            if wanted(reply := line.pop(0)):
                return reply
        raise DeviceError("no answer")

    def marker(word):
        return lambda: ask(word, lambda reply: reply == word)

    step = ReplySync(marker("identity"), marker("complete"))
    for number in range(20_000):
        with suppress(DeviceError), step.exchange():
            assert ask(number, lambda _: True) == number
            answered += 1
    assert answered > 2000
