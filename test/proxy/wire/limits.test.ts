import assert from 'node:assert/strict';
import { test } from 'node:test';
import { deflateSync } from 'node:zlib';
import { KiB, MiB } from '../../../storage/platform/units.ts';
import { op, pack, sequenceSection } from '../../support/raw-client.ts';
import { startWire, until } from '../../support/wire.ts';

const PING = op.message({ ping: 1 });

/** The start of an OP_MSG that claims `length` bytes. */
function opening(length, sentBytes = 0) {
  return pack(length, 7, 0, 2013, Buffer.alloc(sentBytes));
}

test('a length out of bounds is refused from the header alone', async (t) => {
  const wire = await startWire(t);
  for (const length of [48_000_001, 15, -1]) {
    const client = await wire.raw();
    assert.match((await client.ask(opening(length))).errmsg, /from 16 to 48000000 bytes$/);
    assert.equal(await client.receive(), undefined);
  }
});

test('a message of exactly 48,000,000 bytes is served', async (t) => {
  const client = await (await startWire(t)).raw();
  const insert = (sizes) =>
    op.message(
      { insert: 'c' },
      0,
      sequenceSection(
        'documents',
        sizes.map((size) => ({ b: Buffer.alloc(size) })),
      ),
    );
  const request = insert([16_000_000, 16_000_000, 16_000_000 - insert([0, 0, 0]).length]);
  assert.equal(request.length, 48_000_000);
  assert.deepEqual(await client.ask(request), { n: 3, ok: 1 });
});

test('a command may exceed 16 MiB by 16 KiB and no more', async (t) => {
  const client = await (await startWire(t)).raw();
  const ping = (size) => op.message({ ping: 1, b: Buffer.alloc(size) });
  const room = 16 * MiB + 16 * KiB - (ping(0).length - 21);
  assert.deepEqual(await client.ask(ping(room)), { ok: 1 });
  assert.equal((await client.ask(ping(room + 1))).codeName, 'BSONObjectTooLarge');
});

test('before login a message may have 1 MiB, compressed or not', async (t) => {
  const wire = await startWire(t, { auth: true });
  const bomb = op.compressed(op.message({ ping: 1, b: Buffer.alloc(MiB) }), 2, deflateSync);
  for (const request of [opening(MiB + 1), bomb]) {
    assert.match((await (await wire.raw()).ask(request)).errmsg, /1048576 bytes before authentication/);
  }
});

test('connections past the limit are closed, until one ends', async (t) => {
  const wire = await startWire(t, { maxConnections: 2 });
  const [first, second, third] = [await wire.raw(), await wire.raw(), await wire.raw()];
  assert.deepEqual([await second.ask(PING), await third.ask(PING)], [{ ok: 1 }, undefined]);
  assert.equal(wire.server.stats().rejectedConnections, 1);
  first.close();
  await until(() => wire.server.stats().currentConnections === 1);
  assert.deepEqual(await (await wire.raw()).ask(PING), { ok: 1 });
});

test('a half-sent message holds about what was sent, and stalls nobody', async (t) => {
  const wire = await startWire(t);
  const stalled = await wire.raw();
  stalled.send(opening(48_000_000, 100 * KiB));
  await until(() => wire.server.stats().bytesIn > 100 * KiB);
  assert.deepEqual(await (await wire.raw()).ask(PING), { ok: 1 });
  assert.ok(wire.server.stats().bufferedBytes <= 201 * KiB);
  stalled.close();
  await until(() => wire.server.stats().bufferedBytes === 0);
});

test('at the buffer limit the longest stalled sender is told why and closed, and a live one is served', async (t) => {
  const wire = await startWire(t, { maxBufferedBytes: 4 * MiB });
  const [oldest, newer, live] = [await wire.raw(), await wire.raw(), await wire.raw()];
  for (const [index, client] of [oldest, newer].entries()) {
    client.send(opening(1.5 * MiB, 1.5 * MiB - 100));
    await until(() => wire.server.stats().bytesIn === (index + 1) * (1.5 * MiB - 84));
  }
  assert.deepEqual(await live.command({ ping: 1, b: Buffer.alloc(2 * MiB) }), { ok: 1 });
  assert.equal((await oldest.receive()).codeName, 'ExceededMemoryLimit');
  assert.equal(wire.server.stats().bufferedBytes, 1.5 * MiB);
});

test('a compressed message counts at its expanded size', async (t) => {
  const wire = await startWire(t, { maxBufferedBytes: MiB });
  const request = op.compressed(op.message({ ping: 1, b: Buffer.alloc(2 * MiB) }), 2, deflateSync);
  assert.equal((await (await wire.raw()).ask(request)).codeName, 'ExceededMemoryLimit');
  assert.equal(wire.server.stats().bufferedBytes, 0);
});

async function askWithoutReading(wire, count) {
  const client = await wire.raw();
  client.socket.pause();
  client.send(...Array(count).fill(op.message({ find: 'c' })));
  return client;
}

test('a client that does not read holds one reply, and gets all of them once it does', async (t) => {
  const wire = await startWire(t);
  const other = await wire.raw();
  await other.command({ insert: 'c', documents: [{ b: Buffer.alloc(256 * KiB) }] });
  const slow = await askWithoutReading(wire, 200);
  await until(() => wire.server.stats().bufferedBytes > 256 * KiB);
  for (let round = 0; round < 50; round++) assert.deepEqual(await other.ask(PING), { ok: 1 });
  assert.ok(wire.server.stats().bufferedBytes < 400 * KiB);
  assert.ok(wire.server.stats().requests < 200);
  slow.socket.resume();
  for (let count = 0; count < 200; count++) assert.ok((await slow.receiveFrame()).length > 256 * KiB);
  await until(() => wire.server.stats().bufferedBytes === 0);
});

test('unread replies together stay within the buffer limit', async (t) => {
  const wire = await startWire(t, { maxBufferedBytes: 5 * MiB });
  const other = await wire.raw();
  await other.command({ insert: 'c', documents: [{ b: Buffer.alloc(2 * MiB) }] });
  for (let count = 0; count < 5; count++) await askWithoutReading(wire, 50);
  await until(() => wire.server.stats().currentConnections === 3);
  assert.ok(wire.server.stats().bufferedBytes <= 5 * MiB);
  assert.deepEqual(await other.ask(PING), { ok: 1 });
});

test('a client that pipelines without pause shares the thread and queues little', async (t) => {
  const wire = await startWire(t);
  const [flooder, other] = [await wire.raw(), await wire.raw()];
  const floodCount = 100_000;
  flooder.send(Buffer.concat(Array(floodCount).fill(op.message({ ping: 1 }, 2))), PING);
  for (let round = 0; round < 20; round++) {
    await other.ask(PING);
    assert.ok(wire.server.stats().bufferedBytes < 300 * KiB);
  }
  assert.ok(wire.server.stats().requests < floodCount / 10);
  assert.deepEqual(await flooder.receive(), { ok: 1 });
  assert.equal(wire.server.stats().requests, floodCount + 21);
});
