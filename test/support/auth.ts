import { startWire } from './wire.ts';

export const PASSWORD = 'correct horse';

/** A server under `--auth` whose first user is root, and a way to add and become others. */
export async function startWithRoot(t) {
  const wire = await startWire(t, { auth: true });
  await wire
    .driver()
    .db('admin')
    .command({ createUser: 'root', pwd: PASSWORD, roles: ['root'] });
  const logIn = (username, authSource, password = PASSWORD, settings = {}) =>
    wire.driver({ auth: { username, password }, authSource, maxPoolSize: 1, ...settings });
  const root = logIn('root', 'admin');
  const addUser = async (name, database, roles) => {
    await root.db(database).command({ createUser: name, pwd: PASSWORD, roles, mechanisms: ['SCRAM-SHA-1'] });
    return logIn(name, database);
  };
  return { ...wire, root, logIn, addUser };
}
