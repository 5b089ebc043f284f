"""Columns that test cells log beside dynogas's channels, and that are none of them."""

from datetime import datetime, timedelta

# Each label with a usual reading. Many are close to a channel's name or to a clock's on purpose.
_LEVELS = """
Speed [km/h] 80; Speed [mph] 50; Speed [m/s] 22; Speed [%] 60; Speed [V] 4; Speed (set) 1500; Speed (turbo) [rpm] 90000
Vehicle speed [km/h] 80; Wheel speed [rad/s] 70; Fan speed [rpm] 900; Dyno_Spd [mph] 40; Speed demand [rpm] 1500
Torque [%] 55; Torque [V] 2.5; Torque [kg] 12; Torque [mV] 14; Torque limit [Nm] 450
Axle torque [Nm] 900; Friction torque [%] 8; Load [%] 75; Load [Watt] 1500; Pedal [%] 35; Throttle [deg] 20
Power [%] 60; Power [V] 24; Power [kVA] 45; Power [A] 60; Power factor [-] 0.8; Power supply [V] 13; Power [kWh] 12
Air flow [V] 2.4; Air flow [Hz] 4200; Air flow [mg/stroke] 600; Air flow [%] 40; Air flow (calc) 200; Air temp [degC] 30
Fuel flow [mg/str] 25; Fuel flow [mm3/stroke] 30; Fuel flow [mA] 12; Fuel flow [L/100km] 6; Fuel flow [%] 50
Fuel mass [mg/cycle] 22; Fuel mass [mg/hub] 22; Fuel time [%] 12; Fuel level [%] 70; Fuel temperature [deg C] 35
Fuel total [L] 900; Fuel total 40; Fuel total [kg/h] 8
Fuel pressure [bar] 4; Fuel density [V] 2; Second fuel flow [%] 10; Urea flow [%] 30; Urea flow [mg/stroke] 1
Exhaust flow [V] 3; Exhaust flow [%] 45; CVSFlow [mol/s] 9; qm_EGR [kg/h] 20; Blow-by [L/min] 35; Cool flow [g/s] 90
Water flow 40; Water flow [V] 3; Water flow [%] 80; Water flow [Hz] 120; Water temp [degC] 85; Coolant flow [L/min] 90
Air pressure drop [kPa] 2; Air pressure drop [V] 1; Baro pressure [V] 4; Intake pressure [V] 2; Exhaust pressure [mA] 9
Exhaust temp [mV] 18; Intake temp [ohm] 2200; Ambient temp [V] 1; Dew point [V] 2; Relative humidity [mA] 11
Lambda [-] 1.5; Lambda sensor [V] 0.8; Lambda sensor [mA] 1; Lambda set [-] 1; AF_Avg [ratio] 22; PHI [%] 45
CO2 [g/kWh] 700; CO2 [g/km] 140; CO2 [kg/h] 16; CO2 [V] 3; CO2 mass [g/s] 4; EgrCO2_Avg [%vol] 1.5; CO2 span [%] 15
CO [g/h] 40; CO [g/kWh] 1.5; CO [mg/m3] 300; CO [V] 1; O2 [V] 0.5; O2 [mV] 450; O2 [mA] 1; O2 heater [%] 60
NOx [g/kWh] 6; NOx [g/hp-hr] 4; NOx [mg/Nm3] 900; NOx [g/s] 0.1; NOx [mg/km] 60; NO [g/h] 200; NO2 [mg/m3] 40
THC [g/kWh] 0.3; THC [mgC/m3] 20; NMHC [ppm] 30; CH2O [ppm] 8; C3H8 [ppm] 120; PN [#/m3] 1e9; Smoke [FSN] 0.6
CH4 [degC] 86; CH4 [V] 1.2; CH4 [mV] 40; CH4 [bar] 2; CH4 [g/kWh] 3; CH4 [kg/h] 2; CH4 [%] 92; H2 [bar] 8; H2 [kg/h] 0.4
H2 [L/min] 30; H2 [mm] 140; H2 [%] 80; NH3 [kg/h] 3; NH3 [%] 60; N2O [mg/kWh] 50; H2O [degC] 80; H2O [L/min] 60
H2O [bar] 1.5; SET_H2O 80; Vazão Mas. H2 0.2; Pressão H2 5; T_CARTER 90; T_S_CIL_1 400; P_COLETOR_RAW 3; FP 1 0.9
T_oil [°C] 95; T_cool out [°C] 88; T SCR in [°C] 300; T_31 [degC] 500; p_rail [bar] 900; IMEP [bar] 8; CR [V/V] 12
Ignition timing [°ATDC] 14; SOI [deg] 6; Knock [1/0] 1; SCR on/off [1/0] 1; prs_eg[0] 2; Altitude [m] 300; 转速 1500
Injection time [ms] 3; NH3 inj time [msec] 40; Dwell time [ms] 2; Cycle time [ms] 80; Time to empty [min] 300
t_inj [us] 900; t_burn [ms] 4; Time constant [s] 2; Averaging time [s] 30; Time [%] 50; Time [degCA] 20; Clock [MHz] 80
h [cm] 12; h [kJ/kg] 20; H [m] 3; m [kg] 8; M [Nm] 50; s [mm] 4; mm [-] 5; ms [kg/h] 30; Min [bar] 3; Hours [h] 12
Day [-] 17; Tag 5; Start [1/0] 1; Date code 2611
"""
LEVELS = {
    label: float(level)
    for entry in _LEVELS.strip().replace("\n", "; ").split("; ")
    for label, _, level in [entry.rpartition(" ")]
}

START = datetime(2026, 3, 17, 10)


def _stamp(origin, second):
    return f"{origin + timedelta(seconds=second):%Y-%m-%d %H:%M:%S}"


# Columns, alone or in groups, whose values follow from the row's number and its seconds since `START`.
BY_ROW = [
    {"Time [min]": lambda row, second: round(second / 60, 2)},
    {"Time [min]": lambda row, second: second // 60},
    {"Time [h]": lambda row, second: round(second / 3600, 3)},
    {"Run time since engine start [s]": lambda row, second: second + 185},
    {"Run time [s]": lambda row, second: max(second - 9, 0)},
    {"Step time [s]": lambda row, second: second % 10},
    {"Time remaining [s]": lambda row, second: 600 - second},
    {"ECU time [ms]": lambda row, second: 1000 * second + 31_250 + 7 * (row % 3)},
    {"Engine time [h]": lambda row, second: round(1234.5 + second / 3600, 4)},
    {"ECU timestamp": lambda row, second: _stamp(datetime(2000, 1, 1), second)},
    {"Logger clock": lambda row, second: _stamp(datetime(1970, 1, 1), second + 4000)},
    {"PC time": lambda row, second: _stamp(START, second)},
    {"Last zero": lambda row, second: _stamp(START, -7200 if row < 12 else 11)},
    {"Time of last span": lambda row, second: _stamp(START, -86_400)},
    {"Time in mode": lambda row, second: f"00:00:{second % 20:02}"},
    {"Latitude [deg:min:s]": lambda row, second: f"45:48:{row:02}"},
    {"No.": lambda row, second: row + 1},
    {"No": lambda row, second: row + 1},
    {"NO": lambda row, second: row + 1},
    {"No [#]": lambda row, second: row + 1},
    {"Test nr.": lambda row, second: row // 10},
    {"Mode": lambda row, second: ("Idle", "Max", "Average")[row // 10 % 3]},
    {"Load": lambda row, second: ("25", "50", "Max")[row // 10 % 3]},
    {"Fuel": lambda row, second: ("CH4", "H2", "NH3")[row % 3]},
    {"Remark": lambda row, second: "" if row % 7 else "filter changed"},
    {"Pressure file": lambda row, second: f"run{row}.txt"},
    {"h [cm]": lambda row, second: 12 - row // 10, "m [kg]": lambda row, second: row},
    {"h": lambda row, second: 10 + row // 10, "m": lambda row, second: row},
    {f"CH{number} [degC]": lambda row, second: 85.5 for number in range(1, 6)},
    {f"CH{number} [ppm]": lambda row, second: 40 + row for number in range(1, 6)},
    {f"Ch {number}": lambda row, second: 1.5 for number in range(3, 5)},
    {f"H{number} [%]": lambda row, second: 0.5 for number in range(1, 4)},
    {f"O{number} [-]": lambda row, second: row % 2 for number in range(1, 5)},
]
