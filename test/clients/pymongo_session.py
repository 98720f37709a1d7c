"""An everyday PyMongo session. Takes a URI; fails with an assertion if the server answers wrongly."""

import datetime
import sys

import gridfs
from bson import Decimal128, Int64
from pymongo import DeleteOne, InsertOne, MongoClient, ReturnDocument, UpdateOne, WriteConcern
from pymongo.errors import BulkWriteError, DuplicateKeyError, OperationFailure


def error_of(kind, action):
    try:
        action()
    except kind as error:
        return error
    raise AssertionError(f"expected {kind.__name__}")


client = MongoClient(sys.argv[1])
assert client.server_info()["version"] == "7.0.0"
client.drop_database("shop")
items = client.shop.items

items.insert_many([{"_id": n, "kind": n % 3, "text": "plain " * 50} for n in range(1000)])
assert [item["_id"] for item in items.find(sort=[("_id", -1)], batch_size=64)] == list(range(999, -1, -1))
assert items.count_documents({"kind": 0}) == 334
assert items.distinct("kind") == [0, 1, 2]
groups = items.aggregate([{"$group": {"_id": "$kind", "n": {"$sum": 1}}}, {"$sort": {"_id": 1}}])
assert [group["n"] for group in groups] == [334, 333, 333]

typed = {"_id": "t", "n": Int64(1), "x": 2.0, "price": Decimal128("1.10"), "at": datetime.datetime(2020, 1, 2)}
items.with_options(write_concern=WriteConcern(j=True)).insert_one(typed)
found = items.find_one_and_update({"_id": "t"}, {"$inc": {"n": 1}}, return_document=ReturnDocument.AFTER)
assert found == {**typed, "n": 2} and type(found["n"]) is Int64 and type(found["x"]) is float

items.create_index("sku", unique=True, sparse=True)
result = items.bulk_write([InsertOne({"sku": "a"}), UpdateOne({"sku": "b"}, {"$set": {"n": 1}}, True), DeleteOne({})])
assert (result.inserted_count, result.upserted_count, result.deleted_count) == (1, 1, 1)
assert error_of(DuplicateKeyError, lambda: items.insert_one({"sku": "a"})).details["keyValue"] == {"sku": "a"}
failure = error_of(BulkWriteError, lambda: items.insert_many([{"sku": "a"}, {"sku": "c"}], ordered=False))
assert failure.details["nInserted"] == 1
assert error_of(OperationFailure, lambda: client.shop.command("noSuchCommand")).code == 59

with client.start_session() as session:
    assert items.find_one({"sku": "c"}, session=session) is not None

files = gridfs.GridFS(client.shop)
content = bytes(range(256)) * 4000
assert files.get(files.put(content)).read() == content
assert sorted(client.shop.list_collection_names()) == ["fs.chunks", "fs.files", "items"]
client.close()
print("finished")
