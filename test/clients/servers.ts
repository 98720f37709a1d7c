import { fileURLToPath } from 'node:url';
import { MongoClient } from 'mongodb';
import { spawnServer } from '../support/server.ts';

const PASSWORD = 'correct-horse';

/** Starts `flashlane serve`, which stops when the test ends. */
export async function serve(t, options) {
  const server = await spawnServer(options);
  t.after(() => server.stop());
  return server;
}

/** The same under `--auth`. `uri` logs in as root, and `badUri` has the wrong password. */
export async function serveWithLogin(t, options) {
  const server = await serve(t, { auth: true, ...options });
  const client = new MongoClient(server.uri);
  await client.db('admin').command({ createUser: 'ann', pwd: PASSWORD, roles: ['root'] });
  await client.close();
  const withPassword = (password) => `mongodb://ann:${password}@127.0.0.1:${server.port}/?authSource=admin`;
  return { ...server, uri: withPassword(PASSWORD), badUri: withPassword('wrong') };
}

/** Files that are not TypeScript stay in the source folder. */
export function sourcePath(name) {
  return fileURLToPath(new URL(`../../../test/clients/${name}`, import.meta.url));
}
