"""Write a random panel in a random layout, in words that the reader may or may not know."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st

WORDS = {
    "english": "Date,Time,Start,End,Meter ID,Import,Export,Net,Value,Direction,Meter reading,Peak,"
    "Off-peak,Demand,Cost,Status,Estimated,Actual",
    "german": "Datum,Uhrzeit,von,bis,Zählpunkt,Bezug,Einspeisung,Saldo,Wert,Richtung,Zählerstand,"
    "HT,NT,Leistung,Kosten,Status,Ersatzwert,Wahrer Wert",
    "invented": "Zorp,Klimt,Vasko,Brenu,Quorl,Umbrek,Ylvane,Skorn,Drazzi,Pimlo,Ghastel,Wexo,"
    "Nuvik,Tromba,Fizzle,Olm,Jubb,Hask",
}
KEYS = "date time start end meter drawn sent net value flow total high low power cost status bad ok"
IDS = ["007", "0042", "Zoë 12", "MAC0001", "B-17", "900100200300"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d"]
PER_KWH = {"kWh": 1, "Wh": 1000, "MWh": 0.001, "kW": 1, "W": 1000}


@dataclass(frozen=True)
class Export:
    seed: int
    language: str
    shape: str
    flows: str
    extra: str
    meters: int
    minutes: int
    unit: str
    zone: str | None
    first_day: str
    date: str
    stamps: str
    delimiter: str
    comma: bool
    newest_first: bool
    encoding: str

    def write(self):
        """The true load, and the file's bytes."""
        word = dict(zip(KEYS.split(), WORDS[self.language].split(","), strict=True))
        daily = self.shape == "daily"
        first = pd.Timestamp(self.first_day)
        index = pd.date_range(
            first,
            first + pd.Timedelta(days=3),
            freq=f"{self.minutes}min",
            tz=None if daily else self.zone,
            inclusive="left",
        )
        ids = IDS[self.seed % 3 :][: self.meters]
        nets = {meter: self._net(index, n) for n, meter in enumerate(ids)}
        series = {meter: self._series(net, index, word) for meter, net in nets.items()}
        header, rows = self._arranged(index, series, word)
        stream = io.StringIO()
        writer = csv.writer(stream, delimiter=self.delimiter)
        titles = [["Report"], []] if self.seed % 2 else []
        writer.writerows([*titles, header, *rows[:: -1 if self.newest_first else 1]])
        return pd.DataFrame(nets, index), stream.getvalue().encode(self.encoding)

    def _net(self, index, meter):
        random, hour = np.random.default_rng([self.seed, meter]), index.hour + index.minute / 60
        sun = np.maximum(0, np.sin((hour.to_numpy() - 7) / 11 * np.pi)) * ((hour > 7) & (hour < 18))
        solar = 0 if self.flows in ("one", "tariffs") else 2.5 * sun
        return (random.uniform(0.1, 1.5, len(index)) - solar).round(3)

    def _series(self, net, index, word):
        """Each of a meter's quantities by its name: kWh, and the unit to write it in."""
        drawn, sent, by_day = np.maximum(net, 0), np.maximum(-net, 0), index.hour.isin(range(6, 22))
        parts = {
            "one": {"value": net},
            "signed": {"net": net},
            "two": {"drawn": drawn, "sent": sent},
            "three": {"drawn": drawn, "net": net, "sent": sent},
            "tariffs": {"high": net * by_day, "low": net * ~by_day},
        }[self.flows]
        series = {word[name]: (kwh, self.unit) for name, kwh in parts.items()}
        if self.flows == "one" and self.extra == "total":
            series[word["total"]] = (8000 + net.cumsum(), "kWh")
        elif self.flows == "one" and self.extra == "power" and self.unit.endswith("h"):
            series[word["power"]] = (net, "kW")
        return series

    def _cells(self, kwh, unit):
        scale = PER_KWH[unit] * (1 if unit.endswith("h") else 60 / self.minutes)
        texts = (np.format_float_positional(value, 6, trim="-") for value in kwh * scale + 0.0)
        comma = self.comma and self.delimiter != ","
        return [text.replace(".", ",") if comma else text for text in texts]

    def _times(self, index, word):
        ends = index + pd.Timedelta(minutes=self.minutes)
        whole = f"{self.date} %H:%M"
        return {
            "start": {word["time"]: index.strftime(whole)},
            "end": {word["end"]: ends.strftime(whole)},
            "both": {word["start"]: index.strftime(whole), word["end"]: ends.strftime(whole)},
            "apart": {
                word["date"]: index.strftime(self.date),
                word["time"]: index.strftime("%H:%M"),
            },
            "iso": {word["time"]: [stamp.isoformat() for stamp in index]},
        }[self.stamps]

    def _arranged(self, index, series, word):
        times, frames = self._times(index, word), []
        for meter, quantities in series.items():
            cells = {name: self._cells(*quantity) for name, quantity in quantities.items()}
            units = {name: unit for name, (_, unit) in quantities.items()}
            if self.shape == "wide":
                owner = f"{meter} " if len(series) > 1 else ""
                plain = len(cells) == 1 and owner
                titled = {
                    f"{owner}{'' if plain else n + ' '}({units[n]})": c for n, c in cells.items()
                }
                frames.append(pd.DataFrame(titled))
            elif self.shape == "columns":
                titled = {f"{name} [{units[name]}]": column for name, column in cells.items()}
                frames.append(pd.DataFrame({word["meter"]: meter, **times, **titled}))
            else:
                for name, column in cells.items():
                    keys = {word["meter"]: meter, word["flow"]: name, "UOM": units[name]}
                    frames.append(self._labelled(index, times, keys, column, word))
        if self.shape == "wide":
            table = pd.concat([pd.DataFrame(times), *frames], axis=1)
        else:
            table = pd.concat(frames)
        if self.extra == "details" and self.shape != "wide":
            table[word["status"]], table["K"] = word["ok"], "17"
        return list(table), table.to_numpy().tolist()

    def _labelled(self, index, times, keys, column, word):
        if self.shape == "rows":
            return pd.DataFrame({**keys, **times, word["value"]: column})
        count = 1440 // self.minutes
        marks = index[:count] + pd.Timedelta(minutes=self.minutes * (self.stamps == "end"))
        days = pd.DataFrame({**keys, word["date"]: index[::count].strftime(self.date)})
        return days.join(
            pd.DataFrame(np.reshape(column, (-1, count)), columns=marks.strftime("%H:%M"))
        )


exports = st.builds(
    Export,
    seed=st.integers(0, 1000),
    language=st.sampled_from(list(WORDS)),
    shape=st.sampled_from(["wide", "columns", "rows", "daily"]),
    flows=st.sampled_from(["one", "signed", "two", "three", "tariffs"]),
    extra=st.sampled_from(["", "total", "power", "details"]),
    meters=st.integers(1, 3),
    minutes=st.sampled_from([15, 30, 60]),
    unit=st.sampled_from(list(PER_KWH)),
    zone=st.sampled_from([None, "Europe/Berlin", "America/New_York"]),
    first_day=st.sampled_from(
        ["2024-03-09", "2024-03-30", "2024-10-26", "2024-11-02", "2023-01-05"]
    ),
    date=st.sampled_from(DATES),
    stamps=st.sampled_from(["start", "end", "both", "apart", "iso"]),
    delimiter=st.sampled_from([",", ";", "\t", "|"]),
    comma=st.booleans(),
    newest_first=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
