import assert from 'node:assert/strict';
import { test } from 'node:test';
import { installFromMaven } from '../../scripts/clients/install.ts';
import { runProgram } from '../../scripts/clients/program.ts';
import { serve, serveWithLogin, sourcePath } from './servers.ts';

const jar = await installFromMaven('org.mongodb', 'mongo-java-driver', '2.13.1');
const runDriver = (uri) => runProgram('java', ['-ea', '-cp', jar, sourcePath('LegacyDriver.java'), uri]);

test('Java driver 2.13.1 works through the legacy opcodes', async (t) => {
  assert.match(await runDriver((await serve(t)).uri), /^finished$/m);
});

test('Java driver 2.13.1 logs in, with the right password only', async (t) => {
  const { uri, badUri } = await serveWithLogin(t);
  assert.match(await runDriver(uri), /^finished$/m);
  await assert.rejects(runDriver(badUri), /Authentication failed/);
});
