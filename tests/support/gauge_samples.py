"""Four made-up days in each agency's layout: 1 to 4 March 2020, with 10, no value, 30 and 40 of its unit."""

import json

CFS = 0.3048**3
DAYS = [f"2020-03-0{day}" for day in range(1, 5)]


def _rows(pattern, *columns):
    return "".join(pattern.format(*cells) + "\n" for cells in zip(DAYS, *columns, strict=True))


def _services(site, code, statistic, values):
    days = [
        {"value": v, "qualifiers": ["P"], "dateTime": f"{d}T00:00:00.000"}
        for d, v in zip(DAYS, values, strict=True)
    ]
    options = {"option": [{"name": "Statistic", "optionCode": statistic}]}
    variable = {"variableCode": [{"value": code}], "options": options}
    return {"sourceInfo": {"siteCode": [{"value": site}]}, "variable": variable, "values": [{"value": days}]}


RDB = (
    "# Provisional data\nagency_cd\tsite_no\tdatetime\t7_00060_00001\t7_00060_00001_cd\t8_00060_00003\t"
    "8_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\t14n\t10s\n"
) + _rows("USGS\t0123\t{}\t99\tA\t{}\t{}", ["10", "Ice", "30", "40"], ["A", "A", "A:e", "P"])
RDB_READINGS = (
    "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
    + "".join(
        f"USGS\t0123\t2020-11-01 {clock}\t{zone}\t5\tA\n"
        for clock, zone in (("01:00", "EDT"), ("01:30", "EDT"), ("01:00", "EST"), ("01:30", "EST"))
    )
)
_SERIES = [
    _services("0123", "00010", "00003", "5678"),
    _services("0123", "00060", "00003", ["10", "-999999", "30", "40"]),
]
WATER_SERVICES = json.dumps({"value": {"timeSeries": _SERIES}})
TWO_STATIONS = json.dumps({"value": {"timeSeries": [*_SERIES, _services("0456", "00060", "00003", "1234")]}})
WATER_DATA = (
    "x,y,monitoring_location_id,parameter_code,statistic_id,time,value,unit_of_measure,approval_status\n"
)
WATER_DATA += _rows(",,USGS-0123,00060,00003,{},{},ft^3/s,Provisional", ["10", "", "30", "40"])
_PROPERTIES = {"monitoring_location_id": "USGS-0123", "parameter_code": "00060", "unit_of_measure": "ft^3/s"}
FEATURES = json.dumps(
    {
        "features": [
            {"properties": _PROPERTIES | {"time": d, "value": v}}
            for d, v in zip(DAYS, ["10", None, "30", "40"], strict=True)
        ]
    }
)
GRDC = "# GRDC-No.: 77\n# Unit: m³/s\n# Data lines: 4\n# DATA\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
GRDC += _rows("{};--:--; {}; {}; {}", [10, -999.0, 3, 40], [-999.0, -999.0, 30, -999.0], [-999, -999, 1, 99])
NRFA = 'file,timestamp,2020-05-01\nstation,id,77\nstation,note,"A weir, flat"\ndataType,units,m3/s\n'
NRFA += "data,last,2020-03-04\n" + _rows("{},{}", ["10", ",M", "30,E", "40"])
HYDROPORTAIL = '"Date (TU)","Valeur (en l/s)","Statut","Qualification","Méthode","Continuité"\n'
HYDROPORTAIL += _rows('{}T00:00:00.000Z,"{}","{}",20,10,0', ["10", "", "30", "40"], [16, 16, 16, 4])
BAFU = "Gewässer: Bach\nStationsnummer;Zeitreihe;Parametereinheit;Zeitstempel;Wert;Freigabestatus\n"
BAFU += _rows("77;Tagesmittel;m3/s;{} 00:00:00;{};Freigegeben, provisorische Daten", ["10", "", "30", "40"])

DOWNLOADS = {
    "rdb": (RDB, CFS, {"estimated": 1, "provisional": 1}),
    "water-services": (WATER_SERVICES, CFS, {"provisional": 4}),
    "water-data": (WATER_DATA, CFS, {"provisional": 4}),
    "features": (FEATURES, CFS, {}),
    "grdc": (GRDC, 1, {"doubtful": 1}),
    "nrfa": (NRFA, 1, {"estimated": 1}),
    "hydroportail": (HYDROPORTAIL, 1e-3, {"provisional": 1}),
    "bafu": (BAFU, 1, {"provisional": 4}),
}
"""The text, its unit in m3/s, and how many rows have each flag."""
