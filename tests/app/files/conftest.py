import pytest
import xlsxwriter

from heatbench.app.files import ReadOptions, read_log


@pytest.fixture
def write(tmp_path):
    def write(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    return lambda content, **options: read_log(write(content), ReadOptions(**options))


@pytest.fixture
def workbook(tmp_path):
    """Writes {sheet name: rows}. Dates and times get a format, as in a spreadsheet."""

    def workbook(sheets, hidden=(), time_format="yyyy-mm-dd hh:mm:ss"):
        path = tmp_path / "log.xlsx"
        with xlsxwriter.Workbook(path, {"default_date_format": time_format}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for n, row in enumerate(rows):
                    sheet.write_row(n, 0, row)
                if name in hidden:
                    sheet.hide()
        return path

    return workbook
