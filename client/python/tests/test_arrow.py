import asyncio
import datetime

import pyarrow
import pytest

import xpaccel

COLUMNS = {"id:int": "@id", "born:date": "born", "tags:string[]": "tag"}


@pytest.fixture(scope="module")
def client(address):
    with xpaccel.Client(address) as client:
        client.put("people/a", "<l><p id='1'><born>1882-01-25</born><tag>é</tag><tag/></p><p id='2'/></l>".encode())
        client.put("people/b", b"<other/>")
        client.put("people/c", b"<l><p id='3'/><p id='x'/></l>")
        client.put("people/d", b"<l><p id='4' new='007'/></l>")
        yield client


def test_a_table_is_typed(client):
    table = client.table("people/a", "//p", COLUMNS)
    assert table.schema.types == [pyarrow.int64(), pyarrow.date32(), pyarrow.list_(pyarrow.string())]
    assert table.to_pylist() == [
        {"id": 1, "born": datetime.date(1882, 1, 25), "tags": ["é", ""]},
        {"id": 2, "born": None, "tags": None},
    ]
    empty = client.table("people/a", "//p", COLUMNS, limit=0)
    assert (empty.num_rows, empty.schema) == (0, table.schema)


def test_a_bad_document_fails_the_call_or_is_left_out(client):
    with pytest.raises(xpaccel.InvalidArgument, match='people/c: row 2, column "id": "x"') as caught:
        list(client.table_batches(xpaccel.Prefix("people/"), "//p", COLUMNS))
    assert caught.value.reason == "INVALID_CELL"
    with pytest.warns(xpaccel.ServerWarning, match="people/c: row 2"):
        table = client.table(xpaccel.Prefix("people/"), "//p", {"id:int": "@id"}, keep_going=True)
    assert table.to_pydict() == {"document": ["people/a", "people/a", "people/d"], "id": [1, 2, 4]}
    with pytest.warns(xpaccel.ServerWarning, match="no stored document's name starts"):
        assert client.table(xpaccel.Prefix("nobody/"), "//p", COLUMNS).num_rows == 0
    with pytest.raises(xpaccel.InvalidArgument, match="not a type"):
        client.table("people/a", "//p", {"id:integer": "@id"})


def test_columns_come_from_all_documents(client):
    documents = ["people/d", "people/a"]
    columns = client.columns(documents, "//p")
    assert columns == {"id:string": "@id", "new:string": "@new", "born:string": "born", "tag:string[]": "tag"}
    table = client.table(documents, "//p")
    assert table == client.table(documents, "//p", columns)
    assert table["new"].to_pylist() == ["007", None, None]


def test_row_ranges_of_one_revision_make_the_whole(client):
    document = client.put("ranges", b"<l>" + b"".join(b"<p id='%d'/>" % n for n in range(100_000)) + b"</l>")
    starts = range(0, client.count(document, "//p"), 30_000)
    parts = [client.table(document, "//p", {"id:int": "@id"}, offset=start, limit=30_000) for start in starts]
    assert pyarrow.concat_tables(parts)["id"].to_pylist() == list(range(100_000))
    client.put("ranges", b"<l/>")
    with pytest.raises(xpaccel.StaleRevision):
        client.table(document, "//p", {"id:int": "@id"})


def test_a_cell_may_be_larger_than_a_message(client):
    text = "長" * 3_000_000
    client.put("huge", f"<l><p>{text}</p><p>end</p></l>".encode())
    batches = client.table_batches("huge", "//p", {"text": "."})
    assert pyarrow.Table.from_batches(batches)["text"].to_pylist() == [text, "end"]


def test_the_asyncio_client_gives_the_same(address, client):
    async def ask():
        async with xpaccel.AsyncClient(address) as other:
            batches = [batch async for batch in other.table_batches("people/a", "//p")]
            whole = await other.table("people/a", "//p", await other.columns("people/a", "//p"))
            return whole, pyarrow.Table.from_batches(batches)

    assert asyncio.run(ask()) == (client.table("people/a", "//p"),) * 2
