"""One table. Units are in each column's metadata, and the run's description in the file's."""

import json
from pathlib import Path

from pyarrow import parquet

from .opened import frame_attributes
from .selection import Selection


def write(selection: Selection, path: Path) -> None:
    """Write the selection as Parquet."""
    schema, batches = selection.main_table()
    run = selection.run
    described = selection.properties() | {
        "steps": [step.data for step in run.steps],
        "events": [event._asdict() for event in run.events],
        "gaps": run.gaps,
    }
    metadata = {
        "heatbench": json.dumps(described),
        "PANDAS_ATTRS": json.dumps(frame_attributes(run, schema)),  # pandas.read_parquet's attrs
    }
    with (
        path.open("wb") as file,
        parquet.ParquetWriter(file, schema.with_metadata(metadata), compression="zstd") as writer,
    ):
        for batch in batches:
            writer.write_batch(batch)
