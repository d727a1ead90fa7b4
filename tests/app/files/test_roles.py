import numpy as np
import pytest

from heatbench.app.errors import InputError
from heatbench.app.files import Column, find_column, guess_roles


@pytest.fixture
def columns(read):
    def columns(names):
        ones = ";1" * len(names.split(";"))
        return read(f"Time (s);{names}\n0{ones}\n1{ones}\n").columns

    return columns


def test_units_in_names(columns):
    units = {
        "a (oC)": "°C",
        "b [K]": "K",
        "c (ºF)": "°F",
        "T1_degC": "°C",
        "T2 deg C": "°C",
        "T3_K": "K",
        "T4°C": "°C",
        "power_w": "W",
        "U/V": "V",
        "p [kPa]": "kPa",
        "q (W/m2)": "W/m2",
        "Q (mW)": "mW",
        "T_c": "",
        "T_w": "",
        "T_min": "",
        "Sensor A": "",
        "T (wall)": "",
    }
    assert {column.name: column.unit for column in columns(";".join(units))} == units


@pytest.mark.parametrize(
    ("hot", "cold", "sensors", "others"),
    [
        ("Te1;Te2", "Tc1;Tc2", "Ta1", "Te_avg;Te-Tc;dT;ΔT (K);Rth"),
        ("T_evap_1 [K]", "T_cond_1 [K]", "T_amb [K]", "T_set [K];T_evap - T_cond [K]"),
        ("EvapTemp", "CondTemp", "Condenser water in (C)", "Evaporator power;Conductance"),
        ("Évaporateur", "Condenseur", "Temperature 3", "Condenser flow;Evaporator pressure"),
        ("", "", "TC1;TC-2;TC_3", "Scan;Alarm 1;Mean temperature"),
        ("Evaporator avg (C)", "Condenser avg (C)", "", "Difference (C)"),
    ],
)
def test_temperatures(columns, hot, cold, sensors, others):
    wanted = ";".join(filter(None, [hot, cold, sensors]))
    roles = guess_roles(columns(f"{wanted};{others}"))
    assert [";".join(roles.evaporator), ";".join(roles.condenser)] == [hot, cold]
    assert ";".join(roles.temperatures) == wanted


def test_power(columns):
    names = "P (W);Heater power (W);Power setpoint (W);Power (%);Pump power (W);Q_out (W);Q12 (W)"
    off = Column("Heater 2 (W)", "W", np.array([0.0, np.nan]))
    assert guess_roles([*columns(names), off]).power == ("Heater power (W)", "P (W)")


@pytest.mark.parametrize(
    ("names", "pair"),
    [
        ("U (V);I (A);P (V)", ("U (V)", "I (A)")),
        ("Heater V;Heater A;Fan voltage;Voltage", ("Heater V", "Heater A")),
        ("Heater 1 (V);Heater 2 (V);Current", (None, None)),
        ("Voltage;Current state", (None, None)),
    ],
)
def test_voltage_and_current(columns, names, pair):
    roles = guess_roles(columns(names))
    assert (roles.voltage, roles.current) == pair


def test_find_column(columns):
    found = columns("Evaporator 1 (oC);T2 (C);T2 (V)")
    for name in ("Evaporator 1 (oC)", "evaporator1", " EVAPORATOR 1 [°C]"):
        assert find_column(found, name) is found[0]
    with pytest.raises(InputError, match=r'Did you mean "Evaporator 1 \(oC\)"'):
        find_column(found, "Evaporater 1")
    with pytest.raises(InputError, match="several"):
        find_column(found, "t2")
