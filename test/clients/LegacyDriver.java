import com.mongodb.*;
import java.util.*;

/** Uses each legacy opcode through Java driver 2.x. Takes a URI; run with assertions on. */
public class LegacyDriver {
  static BasicDBObject of(String name, Object value) {
    return new BasicDBObject(name, value);
  }

  static int codeOf(Runnable action) {
    try {
      action.run();
      return 0;
    } catch (MongoException error) {
      return error.getCode();
    }
  }

  static void queries(DBCollection items) {
    List<DBObject> documents = new ArrayList<>();
    for (long n = 0; n < 500; n++) documents.add(of("_id", n).append("kind", (int) n % 5));
    items.insert(documents);
    items.createIndex(of("kind", 1).append("_id", -1));
    assert items.getIndexInfo().size() == 2 && items.getDB().collectionExists("items");
    assert items.find().batchSize(7).toArray().equals(documents);
    DBCursor page = items.find(of("kind", 1), of("kind", 0)).sort(of("_id", -1)).skip(1).limit(2);
    assert page.toArray().equals(Arrays.asList(of("_id", 491L), of("_id", 486L)));
    assert page.size() == 2 && page.count() == 100;
    assert items.find(of("kind", 1)).hint("kind_1__id_-1").explain().containsField("queryPlanner");
    assert codeOf(() -> items.findOne(of("kind", of("$nope", 1)))) == 2;

    DBCursor open = items.find().batchSize(2);
    open.next();
    long id = open.getCursorId();
    open.close();
    assert items.getDB().command(of("getMore", id).append("collection", "items")).getInt("code") == 43;
  }

  /** Only unacknowledged writes still go as OP_INSERT, OP_UPDATE and OP_DELETE. */
  @SuppressWarnings("deprecation")
  static void legacyWrites(DB db, DBCollection items) {
    items.setWriteConcern(WriteConcern.UNACKNOWLEDGED);
    items.insert(of("_id", 0L));
    assert db.getLastError().getInt("code") == 11000;
    items.update(of("kind", 2), of("$inc", of("count", 1L)), false, true);
    assert db.getLastError().getInt("n") == 100;
    assert items.findOne(2L).get("count") instanceof Long;
    items.remove(of("kind", 3));
    assert db.getLastError(WriteConcern.JOURNALED).getInt("n") == 100;
    assert items.count() == 400;
  }

  public static void main(String[] args) throws Exception {
    // One connection, so that getLastError follows the write it asks about.
    MongoClient client = new MongoClient(new MongoClientURI(args[0], MongoClientOptions.builder().connectionsPerHost(1)));
    DB db = client.getDB("legacy");
    DBCollection items = db.getCollection("items");
    items.drop();
    queries(items);
    assert !items.update(of("_id", "new"), of("$set", of("kind", 9)), true, false).isUpdateOfExisting();
    assert items.remove(of("_id", "new")).getN() == 1;
    legacyWrites(db, items);
    client.close();
    System.out.println("finished");
  }
}
