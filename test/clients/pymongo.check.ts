import assert from 'node:assert/strict';
import { test } from 'node:test';
import { installFromPip } from '../../scripts/clients/install.ts';
import { runProgram } from '../../scripts/clients/program.ts';
import { serveWithLogin, sourcePath } from './servers.ts';

const env = { PYTHONPATH: await installFromPip('pymongo-4.20.0', 'pymongo[snappy,zstd]==4.20.0') };

for (const options of [
  'authMechanism=SCRAM-SHA-256',
  'authMechanism=SCRAM-SHA-1&compressors=zlib',
  'compressors=snappy',
  'compressors=zstd',
]) {
  test(`PyMongo works with ${options}`, async (t) => {
    const { uri } = await serveWithLogin(t);
    // A compressor that PyMongo cannot load is only a warning, which must fail the check.
    const args = ['-W', 'error::UserWarning', sourcePath('pymongo_session.py'), `${uri}&${options}`];
    assert.match(await runProgram('python3', args, { env }), /^finished$/m);
  });
}
