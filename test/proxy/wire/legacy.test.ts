import assert from 'node:assert/strict';
import { test } from 'node:test';
import { op } from '../../support/raw-client.ts';
import { startWire } from '../../support/wire.ts';

const CURSOR_NOT_FOUND = 1;
const QUERY_FAILURE = 2;

async function withDocuments(t, count) {
  const wire = await startWire(t);
  const client = await wire.raw();
  const documents = Array.from({ length: count }, (_, _id) => ({ _id, odd: _id % 2 }));
  assert.equal((await client.command({ insert: 'c', documents })).n, count);
  const lastError = async (write, options) => {
    const reply = await client.ask(write, op.query('test.$cmd', { getlasterror: 1, ...options }));
    const { connectionId, ok, ...outcome } = reply.documents[0];
    assert.deepEqual([connectionId, ok], [1, 1]);
    return outcome;
  };
  return { wire, client, lastError };
}

const ids = (reply) => reply.documents.map(({ _id }) => _id);

test('a query goes on through OP_GET_MORE to its end', async (t) => {
  const { client } = await withDocuments(t, 5);
  const first = await client.ask(op.query('test.c', {}, { count: 2 }));
  const second = await client.ask(op.getMore('test.c', 2, first.cursorId));
  const third = await client.ask(op.getMore('test.c', 0, first.cursorId));
  assert.deepEqual([first, second, third].map(ids), [[0, 1], [2, 3], [4]]);
  assert.deepEqual([second.cursorId, third.cursorId], [first.cursorId, 0n]);
  assert.equal((await client.ask(op.getMore('test.c', 0, first.cursorId))).flags, CURSOR_NOT_FOUND);
});

test('numberToReturn: zero is the default batch, and one or a negative number closes the cursor', async (t) => {
  const { client } = await withDocuments(t, 300);
  for (const [count, length, isOpen] of [
    [0, 101, true],
    [1, 1, false],
    [-200, 200, false],
    [-(2 ** 31), 300, false],
    [10_000, 300, false],
  ]) {
    const { documents, cursorId } = await client.ask(op.query('test.c', {}, { count }));
    assert.deepEqual([documents.length, cursorId !== 0n], [length, isOpen], `for ${count}`);
  }
});

test('wrappers, skip and projection reach find', async (t) => {
  const { client } = await withDocuments(t, 8);
  const wrapped = {
    $orderby: { _id: -1 },
    $query: { odd: 1 },
    $hint: '_id_',
    $maxTimeMS: 60_000,
    $snapshot: true,
  };
  const reply = await client.ask(op.query('test.c', wrapped, { skip: 1, projection: { odd: 0 } }));
  assert.deepEqual(reply.documents, [{ _id: 5 }, { _id: 3 }, { _id: 1 }]);
  assert.deepEqual(ids(await client.ask(op.query('test.c', { query: { _id: 2 }, orderby: {} }))), [2]);
  assert.deepEqual(ids(await client.ask(op.query('test.c', { query: 'a plain field' }))), []);
  const [plan] = (await client.ask(op.query('test.c', { $query: { odd: 1 }, $explain: true }))).documents;
  assert.equal(plan.executionStats.nReturned, 4);
  const command = { $query: { count: 'c' }, $readPreference: { mode: 'secondaryPreferred' } };
  assert.deepEqual((await client.ask(op.query('test.$cmd', command))).documents, [{ n: 8, ok: 1 }]);
});

test('a failed query sets QueryFailure and $err', async (t) => {
  const { client } = await withDocuments(t, 1);
  for (const [request, code, reason] of [
    [op.query('test.c', { a: { $nope: 1 } }), 2, /\$nope/],
    [op.query('test.c', { $query: {}, $maxScan: 1 }), 2, /\$maxScan/],
    [op.query('test.c', {}, { flags: 64 }), 2, /exhaust/],
    [op.query('nodot', {}), 73, /nodot/],
  ]) {
    const { flags, documents } = await client.ask(request);
    assert.deepEqual([flags, documents[0].code], [QUERY_FAILURE, code]);
    assert.match(documents[0].$err, reason);
  }
});

test('OP_KILL_CURSORS ends cursors from any connection, and ignores unknown ones', async (t) => {
  const { wire, client } = await withDocuments(t, 5);
  const { cursorId } = await client.ask(op.query('test.c', {}, { count: 2 }));
  const other = await wire.raw();
  const reply = await other.ask(op.killCursors(99n, cursorId), op.getMore('test.c', 2, cursorId));
  assert.equal(reply.flags, CURSOR_NOT_FOUND);
});

test('getLastError reports each kind of legacy write', async (t) => {
  const { lastError } = await withDocuments(t, 6);
  const set = { $set: { seen: true } };
  for (const [write, expected] of [
    [op.insert('test.c', [{ _id: 10 }]), { n: 0 }],
    [op.update('test.c', { odd: 1 }, set), { n: 1, updatedExisting: true }],
    [op.update('test.c', { odd: 1 }, set, 2), { n: 3, updatedExisting: true }],
    [op.update('test.c', { _id: 20 }, set), { n: 0, updatedExisting: false }],
    [op.update('test.c', { _id: 20 }, set, 1), { n: 1, updatedExisting: false, upserted: 20 }],
    [op.delete('test.c', { odd: 0 }, 1), { n: 1 }],
    [op.delete('test.c', { odd: 0 }), { n: 2 }],
  ]) {
    assert.deepEqual(await lastError(write), { ...expected, err: null });
  }
});

test('a legacy insert stops at an error unless told to go on', async (t) => {
  const { client, lastError } = await withDocuments(t, 1);
  const stopped = await lastError(op.insert('test.c', [{ _id: 0 }, { _id: 1 }]));
  const continued = await lastError(op.insert('test.c', [{ _id: 0 }, { _id: 2 }], 1));
  assert.deepEqual([stopped.code, continued.code], [11000, 11000]);
  assert.match(stopped.err, /^E11000/);
  assert.deepEqual(ids(await client.ask(op.query('test.c', {}))), [0, 2]);
});

test('getLastError with j waits for the journal, and refuses to wait for replicas', async (t) => {
  const { wire, client, lastError } = await withDocuments(t, 1);
  const sync = t.mock.method(wire.store, 'sync');
  await lastError(op.insert('test.c', [{}]));
  assert.equal(sync.mock.callCount(), 0);
  await lastError(op.insert('test.c', [{}]), { j: true });
  assert.equal(sync.mock.callCount(), 1);
  assert.equal((await client.command({ getLastError: 1, w: 2 })).code, 2);
});
