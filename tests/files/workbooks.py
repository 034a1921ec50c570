"""Tables saved in each format, with numbers and dates typed as a spreadsheet would have them."""

import csv
import datetime
import io
import re
import zipfile

import pandas
import xlsxwriter
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P


class Shown(float):
    """A number with a number format."""

    def __new__(cls, value, code="0.00%"):
        number = super().__new__(cls, value)
        number.code = code
        return number


class Error(str):
    """A formula's error."""


def typed(text):
    def value(cell):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", cell):
            return datetime.date.fromisoformat(cell)
        return float(cell) if re.fullmatch(r"-?[\d.]+", cell) else cell

    return [[value(cell) for cell in row] for row in csv.reader(io.StringIO(text))]


def _cells(rows):
    return ((r, c, v) for r, row in enumerate(rows) for c, v in enumerate(row) if v != "")


def _code(value):
    return "dd/mm/yy" if isinstance(value, datetime.date) else getattr(value, "code", "General")


def xlsx(sheets, hidden=()):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime.datetime(2026, 1, 1)})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            if name in hidden:
                sheet.hide()
            for row, column, value in _cells(rows):
                style = book.add_format({"num_format": _code(value)})
                if isinstance(value, Error):
                    sheet.write_formula(row, column, "=1/0", style, str(value))
                else:
                    sheet.write(row, column, float(value) if type(value) is Shown else value, style)
    return file.getvalue()


def xls(sheets):
    book, file, styles = xlwt.Workbook(), io.BytesIO(), {}
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, value in _cells(rows):
            if _code(value) not in styles:
                styles[_code(value)] = xlwt.easyxf(num_format_str=_code(value))
            if isinstance(value, Error):
                sheet.row(row).set_cell_error(column, {"#N/A": "#N/A!"}.get(value, value))
            else:
                sheet.write(row, column, value, styles[_code(value)])
    book.save(file)
    return file.getvalue()


def ods(sheets):
    book, file = OpenDocumentSpreadsheet(), io.BytesIO()
    for name, rows in sheets.items():
        table = Table(name=name)
        for values in rows:
            row = TableRow()
            for value in values:
                row.addElement(_ods_cell(value))
            row.addElement(TableCell(numbercolumnsrepeated=16_000))  # as LibreOffice pads
            table.addElement(row)
        table.addElement(TableRow(numberrowsrepeated=1_000_000))
        book.spreadsheet.addElement(table)
    book.write(file)
    return file.getvalue()


def _ods_cell(value):
    shown = str(value)
    if isinstance(value, Error):
        cell = TableCell(formula="of:=1/0", valuetype="float", value=0)
    elif isinstance(value, datetime.date):
        cell = TableCell(valuetype="date", datevalue=value.isoformat())
    elif isinstance(value, int | float):
        kind = "percentage" if "%" in _code(value) else "float"
        cell = TableCell(valuetype=kind, value=repr(float(value)))
        shown = str(int(value)).zfill(3) if _code(value) == "000" else "rounded"
    else:
        cell = TableCell(valuetype="string")
    cell.addElement(P(text=shown))
    return cell


def parquet(text, **options):
    return pandas.read_csv(io.StringIO(text), **options).to_parquet()


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, compression)
    return file.getvalue()


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(content, part, pattern, replacement):
    files = parts(content)
    files[part], count = re.subn(pattern, replacement, files[part])
    assert count
    return zipped(files)


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}
