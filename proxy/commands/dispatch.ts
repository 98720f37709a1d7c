import type { Task } from '../../storage/platform/task.ts';
import type { Doc } from '../bson/doc.ts';
import { MongoError } from '../errors.ts';
import type {
  AccessCheck,
  Client,
  Command,
  CommandRequest,
  Extension,
  OperationObserver,
} from './contract.ts';
import { Fields } from './fields.ts';
import { Operation } from './operation.ts';
import { errorReply, shuttingDown, toMongoError } from './reply.ts';
import type { DatabaseOptions, Services } from './services.ts';

const GENERIC_FIELDS: readonly string[] = [
  '$db',
  '$clusterTime',
  '$readPreference',
  'lsid',
  'comment',
  'maxTimeMS',
  'readConcern',
  'writeConcern',
];

interface Entry {
  readonly command: Command;
  readonly accepted: ReadonlySet<string> | undefined;
}

/** The one way in: every command of every opcode is looked up, checked and run here. */
export class Dispatcher {
  readonly #entries = new Map<string, Entry>();
  readonly #services: Services;
  readonly #running = new Set<Operation>();
  #allows: AccessCheck = () => true;
  #operationCount = 0;

  constructor(options: DatabaseOptions) {
    this.#services = { ...options, run: (request, client) => this.run(request, client) };
  }

  extend({ commands = [], allows }: Extension): void {
    this.#allows = allows ?? this.#allows;
    for (const command of commands) {
      const { fields } = command;
      for (const name of [command.name, ...(command.aliases ?? [])]) {
        const accepted = fields === 'any' ? undefined : new Set([name, ...fields, ...GENERIC_FIELDS]);
        this.#entries.set(name, { command, accepted });
      }
    }
  }

  *run(request: CommandRequest, client: Client, observer?: OperationObserver): Task<Doc> {
    const services = this.#services;
    const { database, body } = request;
    const operation = new Operation(++this.#operationCount, client, request, services.clock);
    const name = body.firstName() ?? '';
    const entry = this.#entries.get(name);
    let reply: Doc;
    this.#running.add(operation);
    try {
      if (entry === undefined) throw new MongoError('CommandNotFound', `no such command: '${name}'`);
      const { command } = entry;
      if (
        command.access !== 'none' &&
        !client.isInternal &&
        !this.#allows(client, command.access, database)
      ) {
        throw new MongoError('Unauthorized', `not authorized on ${database} to execute command ${name}`);
      }
      const fields = new Fields(command.name, body, entry.accepted, request.sequences);
      reply = yield* command.run({ database, body, fields, client, operation, services });
    } catch (thrown) {
      const error = toMongoError(thrown) ?? new MongoError('InternalError', String(thrown));
      operation.errorName = error.codeName;
      reply = errorReply(error);
    }
    this.#running.delete(operation);
    observer?.(
      entry?.command.name ?? 'unknown',
      services.clock.now() - operation.startMs,
      operation.errorName,
    );
    return reply;
  }

  async close(): Promise<void> {
    for (const operation of this.#running) operation.interrupt(shuttingDown());
    while (this.#running.size > 0) await this.#services.clock.nextTurn();
  }
}
