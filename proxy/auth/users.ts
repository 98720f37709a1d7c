// Users are documents of admin.system.users, in MongoDB's own layout.
import { runTask, type Task, wait } from '../../storage/platform/task.ts';
import { doc, docOf } from '../bson/builder.ts';
import { Doc } from '../bson/doc.ts';
import { Binary, UUID_SUBTYPE } from '../bson/value.ts';
import { AUTH_SCHEMA_UPSERT } from '../catalog/auth-schema.ts';
import type { Database } from '../database/database.ts';
import { type Client, INTERNAL_CLIENT } from '../dispatch/contract.ts';
import { Fields } from '../dispatch/fields.ts';
import { MongoError } from '../errors.ts';
import { encodeRoles, type Role, readRole } from './roles.ts';
import { type Credential, isMechanism, type Mechanism } from './scram.ts';

export const USERS_COLLECTION = 'system.users';
/** Only what a restore brought, kept for the next dump. */
export const ROLES_COLLECTION = 'system.roles';
const DURABLY: Doc = doc({ j: true });

export interface User {
  readonly name: string;
  readonly database: string;
  /** In hexadecimal. Tells this user from a dropped one of the same name. */
  readonly uuid: string;
  readonly roles: readonly Role[];
  readonly credentials: ReadonlyMap<Mechanism, Credential>;
  readonly customData: Doc | undefined;
}

export function userId(database: string, name: string): string {
  return `${database}.${name}`;
}

export function encodeUser(user: User, showsCredentials: boolean): Doc {
  const credentials = [...user.credentials].map(([name, keys]) => [name, doc({ ...keys })] as const);
  return doc({
    _id: userId(user.database, user.name),
    userId: new Binary(UUID_SUBTYPE, Buffer.from(user.uuid, 'hex')),
    user: user.name,
    db: user.database,
    credentials: showsCredentials ? docOf(credentials) : undefined,
    customData: user.customData,
    roles: encodeRoles(user.roles),
  });
}

function decodeCredential(stored: Doc): Credential {
  const fields = new Fields('credentials', stored);
  const text = (name: string): string => fields.string(name) ?? fields.missing(name);
  return {
    iterationCount: fields.integer('iterationCount') ?? fields.missing('iterationCount'),
    salt: text('salt'),
    storedKey: text('storedKey'),
    serverKey: text('serverKey'),
  };
}

export function decodeUser(stored: Doc): User {
  const fields = new Fields(USERS_COLLECTION, stored);
  const database = fields.string('db') ?? fields.missing('db');
  const uuid = fields.value('userId');
  const credentials = new Map<Mechanism, Credential>();
  for (const [name, keys] of fields.document('credentials')?.entries() ?? []) {
    if (isMechanism(name) && keys instanceof Doc) credentials.set(name, decodeCredential(keys));
  }
  return {
    name: fields.string('user') ?? fields.missing('user'),
    database,
    uuid: uuid instanceof Binary ? uuid.bytes.toString('hex') : '',
    roles: (fields.array('roles') ?? []).map((role) => readRole(role, database)),
    credentials,
    customData: fields.document('customData'),
  };
}

/** One command's turn at changing users. Its writes have a client of their own, by which they can be interrupted. */
interface Turn {
  readonly client: Client;
  interruption?: MongoError;
}

export class Users {
  readonly #database: Database;
  /** The users who logged in or were changed, so that a check of access reads no page. */
  readonly #known = new Map<string, User>();
  #queue: Promise<unknown> = Promise.resolve();
  #turn: Turn = { client: INTERNAL_CLIENT };
  #changeCount = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  known(id: string): User | undefined {
    return this.#known.get(id);
  }

  /**
   * Runs `work` after all earlier such work, so that what it reads still holds when it writes. Once the caller has been
   * interrupted, it writes no more.
   */
  *exclusively<T>(work: () => Task<T>): Task<T> {
    const turn: Turn = { client: { ...INTERNAL_CLIENT } };
    const result = this.#queue.then(() => runTask(this.#take(turn, work)));
    this.#queue = result.catch(() => undefined);
    try {
      return yield* wait(result);
    } catch (error) {
      if (error instanceof MongoError) {
        turn.interruption = error;
        this.#database.interrupt(turn.client, error);
      }
      throw error;
    }
  }

  *find(id: string): Task<User | undefined> {
    return (yield* this.list(doc({ _id: id }))).at(0);
  }

  /**
   * Reads a user anew, which also brings in changes made directly to the collection. It does not queue: a change may
   * be waiting for `fsyncUnlock`, and whoever is to send that must log in.
   */
  *refresh(id: string): Task<User | undefined> {
    for (;;) {
      const changeCount = this.#changeCount;
      const user = yield* this.find(id);
      if (changeCount !== this.#changeCount) continue;
      if (user === undefined) this.#known.delete(id);
      else this.#known.set(id, user);
      return user;
    }
  }

  *list(filter: Doc): Task<User[]> {
    return (yield* this.read(USERS_COLLECTION, filter)).map(decodeUser);
  }

  /** From any collection of `admin`. */
  *read(collection: string, filter: Doc): Task<Doc[]> {
    const documents: Doc[] = [];
    let command = doc({ find: collection, filter, sort: doc({ _id: 1 }) });
    for (;;) {
      const cursor = (yield* this.#run(command)).get('cursor') as Doc;
      for (const stored of (cursor.get('firstBatch') ?? cursor.get('nextBatch')) as Doc[])
        documents.push(stored);
      if (cursor.get('id') === 0n) return documents;
      command = doc({ getMore: cursor.get('id'), collection });
    }
  }

  /** Adds the documents that are not there yet. With `replaced`, they take the place of all that match it. */
  *merge(collection: string, documents: readonly Doc[], replaced: Doc | undefined): Task<void> {
    if (documents.length > 0) yield* this.#write(AUTH_SCHEMA_UPSERT);
    for (const document of documents) {
      const q = doc({ _id: document.get('_id') });
      const updates = [doc({ q, u: replaced ? document : doc({ $setOnInsert: document }), upsert: true })];
      yield* this.#write(doc({ update: collection, updates, writeConcern: DURABLY }));
    }
    if (replaced !== undefined) {
      // Last, so that a crash never leaves fewer users than there were before or will be after.
      const others = doc({ _id: doc({ $nin: documents.map((document) => document.get('_id') ?? null) }) });
      const deletes = [doc({ q: doc({ $and: [replaced, others] }), limit: 0 })];
      yield* this.#write(doc({ delete: collection, deletes, writeConcern: DURABLY }));
    }
    yield* this.#refreshAll();
  }

  *isEmpty(): Task<boolean> {
    return (yield* this.#run(doc({ count: USERS_COLLECTION, limit: 1 }))).get('n') === 0;
  }

  *save(user: User): Task<void> {
    const _id = userId(user.database, user.name);
    yield* this.#write(AUTH_SCHEMA_UPSERT);
    const updates = [doc({ q: doc({ _id }), u: encodeUser(user, true), upsert: true })];
    yield* this.#write(doc({ update: USERS_COLLECTION, updates, writeConcern: DURABLY }));
    this.#changeCount++;
    this.#known.set(_id, user);
  }

  *remove(user: User): Task<void> {
    const _id = userId(user.database, user.name);
    const deletes = [doc({ q: doc({ _id }), limit: 1 })];
    yield* this.#write(doc({ delete: USERS_COLLECTION, deletes, writeConcern: DURABLY }));
    this.#changeCount++;
    this.#known.delete(_id);
  }

  *#take<T>(turn: Turn, work: () => Task<T>): Task<T> {
    this.#turn = turn;
    try {
      return yield* work();
    } catch (error) {
      // A write that was cut short, as in its wait for the journal, may have happened.
      if (turn.interruption !== undefined) yield* this.#refreshAll();
      throw error;
    }
  }

  *#refreshAll(): Task<void> {
    this.#changeCount++;
    for (const id of [...this.#known.keys()]) yield* this.refresh(id);
  }

  *#write(body: Doc): Task<void> {
    const { client, interruption } = this.#turn;
    if (interruption !== undefined) throw interruption;
    yield* this.#run(body, client);
  }

  *#run(body: Doc, client: Client = INTERNAL_CLIENT): Task<Doc> {
    const result = this.#database.execute({ database: 'admin', body }, client);
    const reply = result instanceof Promise ? yield* wait(result) : result;
    const writeError = (reply.get('writeErrors') as Doc[] | undefined)?.[0];
    const failure = writeError ?? (reply.get('writeConcernError') as Doc | undefined) ?? reply;
    if (!failure.has('errmsg')) return reply;
    throw new MongoError(failure.get('code') as number, failure.get('errmsg') as string);
  }
}
