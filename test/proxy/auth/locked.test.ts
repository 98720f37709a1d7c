import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PASSWORD, startWithRoot } from '../../support/auth.ts';

test('root can log in and unlock while a change of users waits for fsyncUnlock', async (t) => {
  const { root, logIn } = await startWithRoot(t);
  await root.db('admin').command({ fsync: 1, lock: true });
  const change = {
    createUser: 'late',
    pwd: PASSWORD,
    roles: [],
    mechanisms: ['SCRAM-SHA-1'],
  };
  const changing = root.db('admin').command(change);
  const watcher = logIn('root', 'admin');
  const queue = async () => (await watcher.db('admin').command({ serverStatus: 1 })).globalLock.currentQueue;
  for (let tries = 0; (await queue()).writers === 0; tries++) assert.ok(tries < 10_000);
  const { lockCount } = await logIn('root', 'admin').db('admin').command({ fsyncUnlock: 1 });
  assert.equal(lockCount, 0);
  assert.equal((await changing).ok, 1);
});

test('changes of users that time out under the lock do not happen once it is released', async (t) => {
  const { logIn } = await startWithRoot(t);
  const admin = logIn('root', 'admin', PASSWORD, { maxPoolSize: 3 }).db('admin');
  const create = (name) => ({ createUser: name, pwd: PASSWORD, roles: [], mechanisms: ['SCRAM-SHA-1'] });
  await admin.command(create('kept'));
  await admin.command({ fsync: 1, lock: true });
  const changes = [create('late'), { grantRolesToUser: 'kept', roles: ['root'] }, { dropUser: 'kept' }];
  await Promise.all(
    changes.map((change) => assert.rejects(admin.command({ ...change, maxTimeMS: 300 }), { code: 50 })),
  );
  await admin.command({ fsyncUnlock: 1 });
  // It queues behind whatever is left of those.
  await admin.command(create('next'));
  const { users } = await admin.command({ usersInfo: 1 });
  assert.deepEqual(
    users.map(({ user, roles }) => `${user} ${roles.length}`),
    ['kept 0', 'next 0', 'root 1'],
  );
});
