import numpy as np
import pytest
import xlsxwriter
from nptdms import ChannelObject, TdmsWriter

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


@pytest.fixture
def lvm():
    """The text of a file, from segments of (names, clock, rows)."""

    def lvm(segments, x_columns="One"):
        lines = ["LabVIEW Measurement\t", "Writer_Version\t2", "Separator\tTab"]
        lines += ["Decimal_Separator\t.", f"X_Columns\t{x_columns}", "***End_of_Header***\t"]
        for names, clock, rows in segments:
            settings = {"Channels": len(names), "Date": "2024/03/21", "Time": clock}
            settings |= {"Y_Unit_Label": "Deg C", "X0": "0.0E+0", "Delta_X": "0.500000"}
            lines += ["\t", *(key + f"\t{value}" * len(names) for key, value in settings.items())]
            lines += ["***End_of_Header***\t", "\t".join(["X_Value", *names, "Comment"])]
            lines += ["\t".join(map(str, row)) for row in rows]
        return "\r\n".join(lines) + "\r\n"

    return lvm


@pytest.fixture
def tdms(tmp_path):
    """Writes {group: {channel: (values, properties)}}, in as many equal segments as asked."""

    def tdms(groups, segments=1):
        path = tmp_path / "log.tdms"
        with TdmsWriter(path) as writer:
            for part in range(segments):
                writer.write_segment(
                    [
                        ChannelObject(group, name, np.array_split(values, segments)[part], about)
                        for group, channels in groups.items()
                        for name, (values, about) in channels.items()
                    ]
                )
        return path

    return tdms
