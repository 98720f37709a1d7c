// Runs one case in the unified test format of mongodb/specifications.
import assert from 'node:assert/strict';
import { GridFSBucket, MongoBulkWriteError, MongoClient, MongoServerError } from 'mongodb';
import { match } from './match.ts';
import { OPERATIONS } from './operations.ts';

const SERVER_VERSION = '7.0.0';
const KNOWN_REQUIREMENTS = ['minServerVersion', 'maxServerVersion', 'topologies', 'serverless'];

function versionNumber(version) {
  const [major, minor = 0, patch = 0] = version.split('.').map(Number);
  return major * 1e6 + minor * 1e3 + patch;
}

function isMet(requirement) {
  const {
    minServerVersion = '0',
    maxServerVersion = '999',
    topologies = ['single'],
    serverless,
  } = requirement;
  for (const name in requirement) assert.ok(KNOWN_REQUIREMENTS.includes(name), `unknown requirement ${name}`);
  const [least, version, most] = [minServerVersion, SERVER_VERSION, maxServerVersion].map(versionNumber);
  return least <= version && version <= most && topologies.includes('single') && serverless !== 'require';
}

/** Whether a file or a case is meant for a standalone server of our version. */
export function applies({ runOnRequirements }) {
  return runOnRequirements?.some(isMet) ?? true;
}

class Run {
  entities = new Map();
  events = new Map();
  failPoints = [];

  constructor(uri, setupClient) {
    this.uri = uri;
    this.setupClient = setupClient;
  }

  place(path, isRoot = true) {
    return { path, isRoot, entities: this.entities };
  }

  createClient({ id, observeEvents = [], uriOptions }) {
    // With one connection, whatever follows an unacknowledged write also runs after it.
    const client = new MongoClient(this.uri, { ...uriOptions, monitorCommands: true, maxPoolSize: 1 });
    const events = [];
    this.events.set(id, events);
    for (const kind of observeEvents) {
      client.on(kind.replace(/Event$/, ''), (event) => {
        if (event.commandName !== 'configureFailPoint') events.push({ [kind]: event });
      });
    }
    return client;
  }

  createEntity({ client, database, collection, bucket }) {
    const { entities } = this;
    if (client) return this.createClient(client);
    if (database) return entities.get(database.client).db(database.databaseName, database.databaseOptions);
    if (bucket) return new GridFSBucket(entities.get(bucket.database), bucket.bucketOptions);
    return entities
      .get(collection.database)
      .collection(collection.collectionName, collection.collectionOptions);
  }

  async prepare({ initialData = [], createEntities }) {
    const { databases } = await this.setupClient.db().admin().listDatabases();
    for (const { name } of databases) if (name !== 'admin') await this.setupClient.db(name).dropDatabase();
    for (const { databaseName, collectionName, documents } of initialData) {
      const collection = await this.setupClient.db(databaseName).createCollection(collectionName);
      if (documents.length > 0) await collection.insertMany(documents);
    }
    for (const entity of createEntities)
      this.entities.set(Object.values(entity)[0].id, this.createEntity(entity));
  }

  async operate({ name, object, arguments: args = {}, expectError, saveResultAsEntity, ...rest }) {
    if (name === 'failPoint') {
      this.failPoints.push(args.failPoint.configureFailPoint);
      await this.entities.get(args.client).db('admin').command(args.failPoint);
      return;
    }
    assert.ok(name in OPERATIONS && this.entities.has(object), `the runner cannot do ${object}.${name}`);
    const running = (async () => OPERATIONS[name](this.entities.get(object), args))();
    if (expectError) return assert.rejects(running, (error) => this.checkError(error, expectError));
    const result = await running;
    if ('expectResult' in rest) match(result, rest.expectResult, this.place('result'));
    if (saveResultAsEntity) this.entities.set(saveResultAsEntity, result);
  }

  checkError(error, { isError, isClientError, errorCode, errorResponse, expectResult, ...unknown }) {
    assert.deepEqual(unknown, {});
    // The driver wraps its own errors in this class too, but those have no code from the server.
    const isFromServer =
      error instanceof MongoServerError && (!(error instanceof MongoBulkWriteError) || 'code' in error);
    if (isClientError !== undefined) assert.equal(!isFromServer, isClientError, error.message);
    if (errorCode !== undefined) assert.equal(error.code, errorCode, error.message);
    if (errorResponse) match(error.errorResponse, errorResponse, this.place('errorResponse'));
    if (expectResult) match(error.result, expectResult, this.place('error.result'));
    return true;
  }

  checkEvents({ client, events: expected }) {
    const actual = this.events.get(client);
    assert.deepEqual(actual.map(Object.keys), expected.map(Object.keys));
    for (const [index, event] of expected.entries()) {
      const [[kind, fields]] = Object.entries(event);
      // The Node driver leaves this option out when it is false.
      if (fields.command?.bypassDocumentValidation === false) {
        fields.command.bypassDocumentValidation = { $$unsetOrMatches: false };
      }
      for (const name in fields)
        match(actual[index][kind][name], fields[name], this.place(`events[${index}].${name}`));
    }
  }

  async checkOutcome({ databaseName, collectionName, documents }) {
    const collection = this.setupClient.db(databaseName).collection(collectionName);
    match(await collection.find().sort({ _id: 1 }).toArray(), documents, this.place('outcome', false));
  }

  async close() {
    for (const id of this.events.keys()) {
      await this.entities.get(id).db('admin').command({ ping: 1 });
      await this.entities.get(id).close();
    }
    for (const name of this.failPoints) {
      await this.setupClient.db('admin').command({ configureFailPoint: name, mode: 'off' });
    }
  }
}

export async function runCase(uri, setupClient, file, { operations, expectEvents = [], outcome = [] }) {
  const run = new Run(uri, setupClient);
  try {
    await run.prepare(file);
    for (const operation of operations) await run.operate(operation);
    for (const expected of expectEvents) run.checkEvents(expected);
  } finally {
    await run.close();
  }
  for (const expected of outcome) await run.checkOutcome(expected);
}
