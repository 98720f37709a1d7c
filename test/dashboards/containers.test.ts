// No Docker engine is needed: the server runs here with the settings that the image and the stack give it.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { test } from 'node:test';
import { MAIN, runCli } from '../support/cli.ts';
import { projectPath, readProjectFile, readYaml } from '../support/dashboards.ts';
import { httpRequest } from '../support/observed.ts';
import { awaitServer } from '../support/server.ts';
import { tempFolder } from '../support/temp-folder.ts';

const { services } = readYaml('docker-compose.yml');
const dockerfile = readProjectFile('Dockerfile');
const imageEnv = Object.fromEntries(
  /^ENV (.+)$/m
    .exec(dockerfile)[1]
    .split(' ')
    .map((pair) => pair.split('=')),
);
const stackEnv = Object.fromEntries(
  Object.entries(services.flashlane.environment).map(([name, value]) => [
    name,
    value.replace(/^\$\{\w+:-(.*)\}$/, '$1'),
  ]),
);
const localFlags = () => ['--port', '0', '--http-port', '0', '--dbpath', tempFolder()];

test('the stack is pinned, published on loopback only, not run as root, and mounts files that exist', () => {
  assert.match(dockerfile, /^ARG NODE_IMAGE=node:\d+\.\d+\.\d+-/m);
  assert.match(dockerfile, /^USER [1-9]/m);
  for (const [name, { image, user, healthcheck, ports = [], volumes = [] }] of Object.entries(services)) {
    if (image !== undefined)
      assert.ok(
        /:v?\d+\.\d+\.\d+$/.test(image) && /^(nobody|[1-9]\d*)$/.test(user) && healthcheck.test,
        name,
      );
    for (const port of ports) assert.match(port, /^127\.0\.0\.1:\d+:\d+$/, name);
    for (const volume of volumes.filter((each) => each.startsWith('.'))) {
      assert.ok(existsSync(projectPath(volume.split(':')[0])) && volume.endsWith(':ro'), volume);
    }
  }
});

test('the image alone refuses to listen without --auth or its waiver', async () => {
  const { code, stderr } = await runCli(['serve', ...localFlags()], { env: imageEnv });
  assert.notEqual(code, 0);
  assert.match(stderr, /--allow-remote-without-auth/);
});

test("the stack's server passes the image's health check, answers Prometheus's name and takes the load", async (t) => {
  const env = { ...process.env, ...imageEnv, ...stackEnv };
  const server = await awaitServer(
    spawn(process.execPath, [MAIN, 'serve', ...localFlags(), '--bind_ip', '127.0.0.1'], { env }),
  );
  t.after(() => server.stop());
  const { port } = new URL(server.httpUrl);
  const [host] = readYaml('dashboards/prometheus/prometheus.yml').scrape_configs[0].static_configs[0].targets;
  assert.equal((await httpRequest(port, '/metrics', { headers: { host } })).status, 200);

  const [command, , ...flags] = services.load.command;
  const load = await runCli([command, server.uri, ...flags, '--records', '200', '--duration', '0.1'], {
    env: imageEnv,
  });
  assert.equal(load.code, 0, load.stderr);

  const [, ...args] = JSON.parse(/^HEALTHCHECK .*\n\s+CMD (.+)$/m.exec(dockerfile)[1]);
  const checkHealth = () => spawnSync(process.execPath, args, { env: { FLASHLANE_HTTP_PORT: port } }).status;
  assert.equal(checkHealth(), 0);
  await server.stop();
  assert.equal(checkHealth(), 1);
});
