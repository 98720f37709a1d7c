import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect } from 'node:tls';
import { makeCertificate } from '../../support/certificates.ts';
import { op, RawClient } from '../../support/raw-client.ts';
import { startWire, until } from '../../support/wire.ts';

const authority = makeCertificate('authority');
const { certificateKey } = makeCertificate('server', authority);

async function pingOverTls(wire, identity = {}) {
  const { cert, key } = identity;
  const client = new RawClient(
    connect({ host: '127.0.0.1', port: wire.server.port, ca: authority.cert, cert, key }),
  );
  const reply = await client.command({ ping: 1 });
  client.close();
  return reply?.ok === 1;
}

test('requireTLS serves the driver, and closes a plain connection', async (t) => {
  const wire = await startWire(t, { tls: { mode: 'requireTLS', certificateKey } });
  const collection = wire.driver({ tls: true, ca: authority.cert }).db('test').collection('c');
  const document = { _id: 1, text: 'x'.repeat(3_000_000) };
  await collection.insertOne(document);
  assert.deepEqual(await collection.findOne(), document);
  assert.equal(await (await wire.raw()).command({ ping: 1 }), undefined);
  assert.match(wire.logged.at(-1).reason, /only allows TLS/);
});

test('allowTLS serves both, even a plain message that starts like a handshake', async (t) => {
  const wire = await startWire(t, { tls: { mode: 'allowTLS', certificateKey } });
  const ping = (length) => op.message({ ping: 1, text: 'x'.repeat(length) });
  assert.deepEqual(await (await wire.raw()).ask(ping(0x0316 - ping(0).length)), { ok: 1 });
  assert.ok(await pingOverTls(wire));
});

test('a connection that ends early gives its place back', async (t) => {
  const wire = await startWire(t, { tls: { mode: 'requireTLS', certificateKey } });
  for (const hex of ['', '160301', `160301020001${'01'.repeat(30)}`]) {
    const client = await wire.raw();
    client.socket.end(Buffer.from(hex, 'hex'));
  }
  assert.ok(await pingOverTls(wire));
  await until(
    () => wire.server.stats().totalConnections === 4 && wire.server.stats().currentConnections === 0,
  );
});

for (const allowConnectionsWithoutCertificates of [false, true]) {
  test(`with an authority, a stranger's certificate fails, and none ${allowConnectionsWithoutCertificates ? 'may pass' : 'fails'}`, async (t) => {
    const ca = Buffer.from(authority.cert);
    const wire = await startWire(t, {
      tls: { mode: 'requireTLS', certificateKey, ca, allowConnectionsWithoutCertificates },
    });
    assert.equal(await pingOverTls(wire, makeCertificate('client', authority)), true);
    assert.equal(await pingOverTls(wire, makeCertificate('client', makeCertificate('other'))), false);
    assert.equal(await pingOverTls(wire), allowConnectionsWithoutCertificates);
  });
}

test('an encrypted key needs its password, which no error repeats', async (t) => {
  const tls = {
    mode: 'requireTLS',
    certificateKey: makeCertificate('server', authority, 'right').certificateKey,
  };
  assert.ok(await pingOverTls(await startWire(t, { tls: { ...tls, passphrase: 'right' } })));
  await assert.rejects(startWire(t, { tls: { ...tls, passphrase: 'hunter2' } }), ({ message }) => {
    return message.includes('--tlsCertificateKeyFilePassword') && !message.includes('hunter2');
  });
});
