"""The configuration of each real log. Where a file does not say: 1 kPa of vapour, H/C 1.85, diesel of 835 kg/m3."""

SPARK_IGNITION = """
[cells.default]
fuel = "propane"
[cells.default.channels]
air_flow = "Air mass flow"
fuel_flow = "Fuel mass flow"
baro_pressure = { header = "p_atm" }
vapour_pressure = { value = "1 kPa" }
speed = { header = "Engine speed" }
torque = "Torque"
intake_temp = "T_intake"
exhaust_temp = "T_exh"
co2 = { column = "CO2", basis = "wet" }
o2 = { column = "O2", basis = "wet" }
h2o = { column = "H2O", basis = "wet" }
co = { column = "CO", basis = "wet" }
no = { column = "NO", basis = "wet" }
no2 = { column = "NO2", basis = "wet" }
"""

DIESEL_SCR = """
[cells.default]
fuel = "diesel"
[cells.default.channels]
air_flow = "Air flow"
fuel_flow = "Fuel flow"
baro_pressure = { header = "p_atm" }
vapour_pressure = { value = "1 kPa" }
speed = "Engine speed"
torque = "Torque"
exhaust_temp = "T exhaust"
co2 = { column = "CO2", basis = "wet" }
h2o = { column = "H2O", basis = "wet" }
co = { column = "CO", basis = "wet" }
no = { column = "NO", basis = "wet" }
no2 = { column = "NO2", basis = "wet" }
"""

DIESEL_MAP = """
[cells.default]
sheet = "Foglio1"
[cells.default.channels]
air_flow = "qm_air"
fuel_flow = "qm_fuel"
baro_pressure = "p_baro"
relative_humidity = "Rel_Hum_Air"
ambient_temp = "T_snorkel"
torque = "T_dyno"
"""

DIESEL_GENSET = """
[fuels.b15]
h_to_c = 1.85
o_to_c = 0.017
[cells.default]
fuel = "b15"
[cells.default.channels]
time = "Time"
air_flow = { column = "MAF", unit = "kg/h" }
fuel_mass = { column = "B_ETANOL", unit = "kg" }
baro_pressure = { column = "P_BARO", unit = "mbar" }
relative_humidity = { column = "UMIDADE", unit = "%" }
ambient_temp = { column = "T_AMBIENTE", unit = "degC" }
exhaust_temp = { column = "T_S_TURB", unit = "degC" }
co2 = { column = "CO2", unit = "%", basis = "dry" }
o2 = { column = "O2", unit = "%", basis = "dry" }
co = { column = "CO", unit = "%", basis = "dry" }
thc = { column = "THC", unit = "ppmC", basis = "wet" }
"""

NO_AIR_METER = """
[cells.default.channels]
fuel_flow = { column = "mass flow", unit = "g/s" }
baro_pressure = { value = "101.325 kPa" }
vapour_pressure = { value = "1 kPa" }
co = { column = "CO", unit = "%", basis = "dry" }
co2 = { column = "CO2", unit = "%", basis = "dry" }
o2 = { column = "O2", unit = "%", basis = "dry" }
lambda_sensor = { column = "Lambda", unit = "-" }
"""

ON_ROAD = """
[cells.default]
fuel = "gasoline"
[cells.default.channels]
exhaust_flow = 22
baro_pressure = "Ambient pressure"
humidity_ratio = "Ambient humidity"
ambient_temp = "Ambient temperature"
exhaust_temp = "Exhaust temperature in the EFM"
speed = "Engine speed"
co2 = { column = "CO2 concentration", basis = "wet" }
o2 = { column = "O2 concentration", basis = "wet" }
co = { column = "CO concentration", basis = "wet" }
nox = { column = "NOx concentration", basis = "wet" }
"""

DIESEL_WHTC = """
[cells.default]
fuel = "diesel"
analyser_basis = "dry"
[cells.default.channels]
time = { column = "时间", unit = "s" }
speed = { column = "转速", unit = "rpm" }
torque = { column = "扭矩", unit = "Nm" }
air_flow = { column = "进气流量", unit = "kg/h" }
baro_pressure = { column = "环境压力", unit = "kPa" }
dew_point = { value = "10 degC" }
exhaust_temp = { column = "排气温度", unit = "degC" }
co2 = { column = "CO2排放浓度", unit = "ppm" }
o2 = { column = "O2排放浓度", unit = "ppm" }
co = { column = "CO排放浓度", unit = "ppm" }
thc = { column = "HC排放浓度", unit = "ppmC", basis = "wet" }
no = { column = "NO排放浓度", unit = "ppm", basis = "wet" }
nox = { column = "NOx排放浓度", unit = "ppm", basis = "wet" }
"""

CONFIG_BY_FOLDER = {
    "spark-ignition": SPARK_IGNITION,
    "diesel-scr": DIESEL_SCR,
    "diesel-map": DIESEL_MAP,
    "diesel-genset": DIESEL_GENSET,
    "no-air-meter": NO_AIR_METER,
    "on-road": ON_ROAD,
    "diesel-whtc": DIESEL_WHTC,
}
