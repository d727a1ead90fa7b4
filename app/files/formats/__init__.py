"""Workbooks, LabVIEW's .lvm and TDMS, and the piece that every format is read into."""
