import assert from 'node:assert/strict';
import { test } from 'node:test';
import { listenHttp } from '../../../proxy/http/server.ts';
import { SILENT_LOG } from '../../../storage/platform/log.ts';
import { httpRequest, openObserved } from '../../support/observed.ts';

const ROUTES = ['/', '/metrics', '/healthz', '/live.json', '/assets/main.js'];

test('every route is read-only and refuses a foreign Host header', async (t) => {
  const { port } = await openObserved(t, { http: { allowedHosts: ['flashlane'] } });
  for (const path of ROUTES) {
    const statusOf = async (options) => (await httpRequest(port, path, options)).status;
    assert.equal(await statusOf({}), 200, path);
    assert.equal(await statusOf({ method: 'HEAD' }), 200, path);
    assert.equal(await statusOf({ headers: { host: 'flashlane:9717' } }), 200, path);
    assert.equal(
      await statusOf({ headers: { host: 'other.example', 'x-forwarded-host': 'localhost' } }),
      403,
      path,
    );
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'])
      assert.equal(await statusOf({ method }), 405, path);
  }
});

test('the page names only its own files, and no other path is served', async (t) => {
  const { port } = await openObserved(t);
  const { body, headers } = await httpRequest(port, '/');
  assert.match(headers['content-security-policy'], /^default-src 'none'/);
  const links = [...body.matchAll(/(?:src|href)="([^"]+)"/g)];
  assert.ok(links.length > 5);
  for (const [, link] of links) assert.equal((await httpRequest(port, `/${link}`)).status, 200, link);
  for (const path of ['/assets/', '/assets/../../package.json', '/assets/..%2f..%2fcli/main.js']) {
    assert.equal((await httpRequest(port, path)).status, 404, path);
  }
});

test('/healthz fails only when a restart would help', async (t) => {
  const { port, sources } = await openObserved(t);
  const stats = sources.store.stats();
  for (const [state, status] of [
    ['ok', 200],
    ['full', 200],
    ['failed', 503],
  ]) {
    t.mock.method(sources.store, 'stats', () => ({ ...stats, state }));
    const response = await httpRequest(port, '/healthz');
    assert.deepEqual([response.status, JSON.parse(response.body)], [status, { status: state }]);
  }
});

test('a failure is logged, not shown, and the next request works', async (t) => {
  const error = t.mock.fn();
  const { port, sources } = await openObserved(t, { http: { log: { ...SILENT_LOG, error } } });
  t.mock.method(sources.drive, 'freshStatus', () => Promise.reject(new Error('secret')), { times: 1 });
  const { status, body } = await httpRequest(port, '/metrics');
  assert.deepEqual([status, body.includes('secret'), error.mock.callCount()], [500, false, 1]);
  assert.equal((await httpRequest(port, '/metrics')).status, 200);
});

test('a port in use is refused with the reason', async (t) => {
  const { port, httpOptions } = await openObserved(t);
  await assert.rejects(listenHttp({ ...httpOptions, port }), { code: 'EADDRINUSE' });
});
