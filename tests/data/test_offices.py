"""One made-up series in the manner of many offices' downloads."""

import numpy as np
import pandas as pd
import pytest

from tests.data.showing import as_dict, series, shown

MONTHS = pd.period_range("2015-01", periods=40, freq="M")
CPI = pd.Series((100 + np.random.default_rng(0).normal(0.2, 0.3, 40).cumsum()).round(1), MONTHS)
GDP = CPI[:20].set_axis(pd.period_range("2015Q1", periods=20, freq="Q"))


def down(row, values=CPI):
    return "\n".join(row(period, x) for period, x in values.items()) + "\n"


def across(cell, separator, values=CPI):
    return separator.join(cell(period, x) for period, x in values.items())


def comma(x):
    return f"{x:.1f}".replace(".", ",")


def day(period, form):
    return period.end_time.strftime(form)


FILES = {
    "keys in one cell, and flags": (
        "freq,unit,geo\\TIME_PERIOD\t"
        + across(lambda p, _: f"{p} ", "\t")
        + "\nM,I15,AT\t"
        + across(lambda p, x: f"{x + 1:.1f} d", "\t")
        + "\nM,I15,BE\t"
        + across(lambda p, x: f"{x} ", "\t"),
        "BE",
    ),
    "a column of flags after each date": (
        "Dataset:,HICP\nLast updated:,17/01/2025 11:00\n\nTIME,"
        + across(lambda p, _: f"{p},", ",")
        + "\nGEO (Labels)\nBelgium,"
        + across(lambda p, x: f"{x},{'p' * (p.month == 3)}", ",")
        + "\nSpain,"
        + across(lambda p, x: f"{x + 2:.1f},", ",")
        + "\n\nSpecial value\n:,not available",
        "Belgium",
    ),
    "newest first, with codes": (
        '"Libellé";"Indice";"Codes"\n'
        '"idBank";"001759970";""\n"Dernière mise à jour";"15/01/2025 08:45";""\n"Période";"";""\n'
        + down(lambda p, x: f'"{p}";"{x}";"A"', CPI[::-1]),
        "001759970",
    ),
    "remarks beside and below": (
        '"";BBDP1.M.DE;BBDP1.M.DE_FLAGS\n"";Preise;\nDezimalstellen;1;\nStand vom;16.01.2025;\n'
        + down(lambda p, x: f"{p};{comma(x)};{'Vorläufiger Wert' * (p.month == 4)}")
        + '"";Methodik: ab 2015 neu;',
        "BBDP1.M.DE",
    ),
    "a flat file with annual means": (
        "series_id\tyear\tperiod\tvalue\tfootnote_codes\n"
        + "".join(
            f"{code}  \t{p.year}\tM{p.month:02}\t  {x + shift:.1f}\t\n"
            + f"{code}  \t{p.year}\tM13\t  99.9\t\n" * (p.month == 12)
            for code, shift in (("CUUR0", 0), ("CUUR1", 3))
            for p, x in CPI.items()
        ),
        "CUUR0",
    ),
    "years once over their quarters": (
        "Table 1.1.4\n[Index numbers 2017=100]\nLine,,"
        + across(lambda p, _: str(p.year) * (p.quarter == 1), ",", GDP)
        + "\n,,"
        + across(lambda p, _: f"Q{p.quarter}", ",", GDP)
        + "\n1,Gross product,"
        + across(lambda p, x: str(x), ",", GDP)
        + "\n2,  Goods,"
        + across(lambda p, x: f"{x * 2}", ",", GDP),
        "Gross product",
    ),
    "a list of series above the observations": (
        '"NAME"\n"Prices"\n\n"SERIES"\n"id","label","description"\n'
        '"V41690973","Total","All"\n"V2","Core","Less"\n\n"OBSERVATIONS"\n"date","V41690973","V2"\n'
        + down(lambda p, x: f'"{p}-01","{x}","{x - 1:.1f}"'),
        "V41690973",
    ),
    "a long table with numbered attributes": (
        "REF_DATE,GEO,Products,UOM,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS\n"
        + down(
            lambda p, x: (
                f"{p},Canada,All-items,2002=100,17,v1,2.2,{x},,1\n{p},Canada,Food,2002=100,17,v2,2.3,{x + 4:.1f},,1"
            )
        ),
        "v1",
    ),
    "two measures across, newest first": (
        "Resultados\n;Índice"
        + ";" * 40
        + "Variación anual\n;"
        + ";".join([across(lambda p, _: p.strftime("%YM%m"), ";", CPI[::-1])] * 2)
        + "\nGeneral;"
        + across(lambda p, x: comma(x), ";", CPI[::-1])
        + ";"
        + across(lambda p, x: comma(x / 50), ";"),
        "General / Índice",
    ),
    "years between the months": (
        "Perioden;CPI\n" + down(lambda p, x: f"{p.year}MM{p.month:02};{x}" + f"\n{p.year}JJ00;99.9" * (p.month == 12)),
        "CPI",
    ),
    "each year as a heading": (
        "Period,Index\n" + down(lambda p, x: f"{p.year},99.9\n" * (p.month == 1) + f"{p.strftime('%B')},{x}"),
        "Index",
    ),
    "the year with its first month": (
        "Period,Index\n" + down(lambda p, x: f"{p.strftime('%Y %b.' if p.month == 1 else '%b.')},{x}"),
        "Index",
    ),
    "months down and years across": (
        "Prices\nMonth,2015,2016,2017,2018\n"
        + "".join(f"{p.strftime('%b')},{','.join(map(str, CPI[CPI.index.month == p.month]))}\n" for p in MONTHS[:12])
        + "Average,1,2,3,4",
        "1",
    ),
    "a grid for each country": (
        "Country,Year,"
        + across(lambda p, _: p.strftime("%b"), ",", CPI[:12])
        + "\n"
        + "".join(
            f"{name},{year},{','.join(f'{x + shift:.1f}' for x in own)}\n"
            for name, shift in (("Aland", 2), ("Bland", 0))
            for year, own in CPI.groupby(MONTHS.year)
        ),
        "Bland",
    ),
    "eastern dates": ("時点,総合\n" + down(lambda p, x: f"{p.year}年{p.month}月,{x}"), "総合"),
    "a day in three columns": (
        "Year,Month,Day,Index\n" + down(lambda p, x: f"{p.year},{p.month},15,{x}"),
        "Index",
    ),
    "two-digit years": ("Title,Index\nSeries ID,GCPIAG\n" + down(lambda p, x: f"{day(p, '%d/%m/%y')},{x}"), "GCPIAG"),
    "rows of codes": (
        "sasdate,GDPC1,X\nfactors,1,0\ntransform,5,2\n" + down(lambda p, x: f"{p.month}/1/{p.year},{x},3", GDP) + ",,",
        "GDPC1",
    ),
    "a header again on each page": (
        down(lambda p, x: "Page 1 of 4\nPeriod,Index\n" * (p.month == 1) + f"{p},{x}"),
        "Index",
    ),
    "levels, and then changes": (
        "Period,All items,Food\nIndex\n"
        + down(lambda p, x: f"{p},{x},{x + 1:.1f}")
        + "Percentage change\n"
        + down(lambda p, x: f"{p},{x / 50:.1f},{x / 40:.1f}"),
        "All items / Index",
    ),
    "three months to a quarter": (
        "Year,Period,Rate\n" + down(lambda p, x: f"{p.year},{p.start_time:%b}-{p.end_time:%b},{x}", GDP),
        "Rate",
    ),
    "one base after another": (
        "date,unit,value\n" + down(lambda p, x: f"{p - 40},I05,{x + 20:.1f}") + down(lambda p, x: f"{p},I15,{x}"),
        "I15",
    ),
    "digits of full width": (
        "date,x\n" + down(lambda p, x: f"{p},{''.join(chr(ord(c) + 0xFEE0) for c in str(x))}"),
        "x",
    ),
    "no header": (down(lambda p, x: f"{p} {x}"), "1"),
}


@pytest.mark.parametrize("layout", FILES)
def test_it_is_found_in_silence(tmp_path, layout):
    (path := tmp_path / "download.csv").write_text(FILES[layout][0], encoding="utf-8")
    assert series(path, FILES[layout][1]) == as_dict(GDP if "quarter" in layout or "of codes" in layout else CPI)
    assert shown(path)[0] == 0 and "Warning" not in shown(path)[2]
