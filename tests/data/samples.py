"""Small files for the tests to vary."""

import pandas as pd


def nem12(*records):
    day = ",".join(["0.5"] * 48)
    records = records or (
        "200,NMI0000001,E1B1Q1,,E1,,,kWh,30,",
        f"300,20240701,{day},A,,,20240702000000,",
        "200,NMI0000001,E1B1Q1,,B1,,,Wh,15,",
        f"300,20240701,{','.join(['100'] * 96)},V,,,,",
        "400,1,2,N,,",
        "400,3,96,A,,",
        "200,NMI0000001,E1B1Q1,,Q1,,,kVArh,30,",
        f"300,20240701,{day},A,,,,",
    )
    return "\n".join(["100,NEM12,202407020000,FROM,TO", *records, "900", ""])


def green_button(service=0):
    """Three hours of 2 kWh drawn and 0.5 kWh sent back, from midnight in Chicago."""

    def entry(link, body, related=""):
        links = f'<link rel="self" href="{link}"/><link rel="related" href="{related}"/>'
        return f"<entry>{links}<content>{body}</content></entry>"

    zone = "<tzOffset>-21600</tzOffset><dstOffset>3600</dstOffset>"
    zone += "<dstStartRule>360E2000</dstStartRule>"
    point = f"<UsagePoint><ServiceCategory><kind>{service}</kind></ServiceCategory></UsagePoint>"
    entries = [
        entry("/P/77", point),
        entry("/Z", f"<LocalTimeParameters>{zone}</LocalTimeParameters>"),
    ]
    for flow, power, value in ((1, 3, 2), (19, -1, 5000)):
        kind = f"<uom>72</uom><flowDirection>{flow}</flowDirection>"
        kind += f"<powerOfTenMultiplier>{power}</powerOfTenMultiplier>"
        hours = "".join(
            "<IntervalReading><timePeriod><duration>3600</duration>"
            f"<start>{1719810000 + 3600 * hour}</start></timePeriod>"
            f"<value>{value}</value></IntervalReading>"
            for hour in range(3)
        )
        entries += [
            entry(f"/P/77/M/{flow}", "<MeterReading/>", f"/T/{flow}"),
            entry(f"/T/{flow}", f"<ReadingType>{kind}</ReadingType>"),
            entry(f"/P/77/M/{flow}/B/1", f"<IntervalBlock>{hours}</IntervalBlock>"),
        ]
    return f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(entries)}</feed>'


def table(header, *rows, start="2024-01-15", freq="h"):
    """Lines with a stamp before each row."""
    stamps = pd.date_range(start, periods=len(rows), freq=freq)
    return [header, *(f"{t:%Y-%m-%d %H:%M},{row}" for t, row in zip(stamps, rows, strict=True))]
