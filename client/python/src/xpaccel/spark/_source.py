"""The classes that Spark calls. It pickles them from one Python process to the next."""

from collections.abc import Iterator, MutableMapping
from typing import Any

import pyarrow
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import StructType

from ._options import Access, Table, parse
from ._partitions import Piece
from ._planning import plan
from ._reading import read


class XPathDataSource(DataSource):
    """The format "xpaccel": a row for each node that an XPath expression selects in stored documents."""

    def __init__(self, options: MutableMapping[str, str]):
        # Every task gets a copy of this object, so it keeps neither a long list of names nor, later, the pieces.
        super().__init__({})
        parsed = parse(options)
        planned = plan(parsed)
        self._schema = from_arrow_schema(planned.schema)
        self._reader = _Reader(parsed.access, planned.table, planned.pieces)

    @classmethod
    def name(cls) -> str:
        return "xpaccel"

    def schema(self) -> StructType:
        return self._schema

    def reader(self, schema: StructType) -> DataSourceReader:
        if _fields(schema) != _fields(self._schema):
            raise ValueError(
                f"the schema {schema.simpleString()} is not that of the columns, {self._schema.simpleString()} with "
                "every field nullable; leave the schema out, and give types in the option 'columns' as NAME:TYPE"
            )
        self._reader.is_for_tasks = True
        return self._reader


def _fields(schema: StructType) -> list[object]:
    return [(field.name, field.dataType, field.nullable) for field in schema]


class _Reader(DataSourceReader):
    def __init__(self, access: Access, table: Table, pieces: list[Piece]):
        self._access, self._table, self._pieces = access, table, pieces
        self.is_for_tasks = False

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not (self.is_for_tasks and key == "_pieces")}

    def partitions(self) -> list[InputPartition]:
        return list(map(InputPartition, self._pieces))

    def read(self, partition: InputPartition) -> Iterator[pyarrow.RecordBatch]:
        return read(self._access, self._table, partition.value)
