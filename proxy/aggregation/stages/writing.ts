// `$out` and `$merge`.
import type { Task } from '../../../storage/platform/task.ts';
import { MiB } from '../../../storage/platform/units.ts';
import { doc, docOf } from '../../bson/builder.ts';
import { valuesEqual } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { formatValue } from '../../bson/format.ts';
import { isTruthy } from '../../bson/numbers.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { ErrorCode, MongoError } from '../../errors.ts';
import { Spool } from '../../execution/spool.ts';
import { type DocStream, lazyStream, mapStream, streamOf } from '../../execution/stream.ts';
import { compileLet } from '../../expressions/expression.ts';
import type { Namespace } from '../../namespace.ts';
import {
  asArray,
  asDoc,
  asString,
  isNullish,
  type Maybe,
  MISSING_FIELD,
  parseNamed,
  UNKNOWN_FIELD,
} from '../../values/checks.ts';
import type { Collation } from '../../values/collation.ts';
import { compareNames, parseFieldPath } from '../../values/field-path.ts';
import { followPath } from '../../values/path-values.ts';
import type { PipelineHost } from '../runtime/host.ts';
import type { Run } from '../runtime/run.ts';
import type { Site, Stage, StageCompiler, StageDefinitions } from './stage.ts';

const INTERNAL_DATABASES = ['admin', 'config', 'local'];
const REFUSAL_CODES: readonly number[] = [
  ErrorCode.CannotIndexParallelArrays,
  ErrorCode.DocumentValidationFailure,
  ErrorCode.DuplicateKey,
  ErrorCode.InvalidIdField,
  // An array in a hashed index.
  16766,
];
/** MongoDB reads this much before it writes any of it, so a fault in a short pipeline leaves the target alone. */
const BATCH = { bytes: 16 * MiB, count: 100_000 };
const WHOLE_INPUT = { bytes: Number.POSITIVE_INFINITY, count: Number.POSITIVE_INFINITY };

/** Gives the document to store, if any. */
type WhenMatched = (
  existing: Doc,
  incoming: Doc,
  host: PipelineHost,
  on: readonly string[],
) => Doc | undefined;

function sink(write: (input: DocStream, run: Run) => Task<void>): Stage {
  return {
    open: (input, run) =>
      lazyStream(function* () {
        yield* write(input, run);
        return streamOf([]);
      }),
  };
}

function declareTarget(
  target: Namespace,
  codes: { system: number; internal: number },
  site: Site,
): Namespace {
  const { db, collection } = target;
  if (!/^[^/\\. "$\0]{1,63}$/.test(db) || /^$|^\.|\0/.test(collection)) {
    throw new MongoError(
      'InvalidNamespace',
      `Invalid ${site.name} target namespace: ${formatValue(`${db}.${collection}`)}`,
    );
  }
  if (collection.startsWith('system.'))
    throw new MongoError(codes.system, `Cannot ${site.name} to the special collection ${collection}`);
  if (INTERNAL_DATABASES.includes(db))
    throw new MongoError(codes.internal, `Cannot ${site.name} to the internal database ${db}`);
  site.declareWrite(target);
  return target;
}

function outTarget(spec: Value, { name, namespace }: Site): [Namespace, timeseries?: Doc] {
  if (typeof spec === 'string') return [{ db: namespace.db, collection: spec }];
  const { db, coll, timeseries } = parseNamed(name, spec, {
    notObject: 16990,
    unknown: UNKNOWN_FIELD,
    required: { db: MISSING_FIELD, coll: MISSING_FIELD },
    optional: ['timeseries'],
  });
  const text = (value: Value, key: string): string =>
    asString(value, value === null ? MISSING_FIELD : 'TypeMismatch', `$out's ${key}`);
  const target = { db: text(db, 'db'), collection: text(coll, 'coll') };
  return isNullish(timeseries) ? [target] : [target, asDoc(timeseries, 'TypeMismatch', "$out's timeseries")];
}

const out: StageCompiler = (spec, site) => {
  const [target, timeseries] = outTarget(spec, site);
  declareTarget(target, { system: 17385, internal: 31321 }, site);
  return sink((input, { host }) => host.replaceCollection(target, input, timeseries));
};

function mergeTarget(into: Value, { namespace }: Site): Namespace {
  if (into === '') throw new MongoError(5786800, "$merge's into cannot be empty");
  if (typeof into === 'string') return { db: namespace.db, collection: into };
  const { db, coll } = parseNamed("$merge's into", into, {
    notObject: 51178,
    unknown: UNKNOWN_FIELD,
    required: {},
    optional: ['db', 'coll'],
  });
  const [dbName, collection] = [db, coll].map((name) =>
    asString(name ?? '', 'TypeMismatch', "A name in $merge's into"),
  );
  if (collection === '') throw new MongoError(5786801, "$merge's into must name a collection");
  return { db: dbName || namespace.db, collection };
}

function parseOn(on: Maybe): string[] {
  if (on === undefined) return ['_id'];
  const items = typeof on === 'string' ? [on] : asArray(on, 51186, "$merge's on, if not a string,");
  if (items.length === 0) throw new MongoError(51187, "$merge's on needs at least one field");
  const paths = items.map((item) => asString(item, 51134, "Each field of $merge's on"));
  paths.forEach(parseFieldPath);
  if (new Set(paths).size < paths.length) throw new MongoError(31465, "$merge's on names a field twice");
  return paths;
}

/** The index that makes the `on` fields unique. The one on _id exists even before the collection does. */
function findUniqueIndex(on: readonly string[], specs: readonly Doc[], collation: Maybe): Doc {
  if (on.length === 1 && on[0] === '_id') return Doc.EMPTY;
  const index = specs.find((spec) => {
    const key = spec.get('key');
    const isOnFields =
      key instanceof Doc && key.names().length === on.length && on.every((path) => key.has(path));
    return (
      isOnFields &&
      isTruthy(spec.get('unique')) &&
      !spec.has('partialFilterExpression') &&
      valuesEqual(spec.get('collation'), collation)
    );
  });
  if (index === undefined)
    throw new MongoError(51183, "Cannot find a unique index on the fields of $merge's on");
  return index;
}

function filterFor(document: Doc, on: readonly string[], isSparse: boolean): Doc {
  // It will be given a new _id, so it matches nothing.
  if (on.includes('_id') && !document.has('_id')) return doc({ _id: doc({ $in: [] }) });
  return docOf(
    on.map((path) => {
      const value = followPath(document, path.split('.'));
      if (isArray(value))
        throw new MongoError(51185, `$merge's on field '${path}' cannot be or pass through an array`);
      if (isSparse && isNullish(value))
        throw new MongoError(
          51132,
          `With a sparse index, $merge's on field '${path}' cannot be null or missing`,
        );
      return [path, doc({ $eq: value ?? null })];
    }),
  );
}

const failOnMatch: WhenMatched = (existing, _incoming, _host, on) => {
  const keyValue = docOf(on.map((path) => [path, followPath(existing, path.split('.')) ?? null]));
  const details = doc({ keyPattern: docOf(on.map((path) => [path, 1])), keyValue });
  throw new MongoError(
    'DuplicateKey',
    `E11000 duplicate key error in $merge, dup key: ${formatValue(keyValue)}`,
    details,
  );
};

/** As `$set` does it, which adds fields in the order of their names, takes a name with dots for a path, and may not change the type of `_id`. */
function merged(existing: Doc, incoming: Doc, host: PipelineHost): Doc {
  const added = incoming.entries().sort(([left], [right]) => compareNames(left, right));
  const id = incoming.get('_id');
  if (
    id !== undefined &&
    existing.has('_id') &&
    !doc({ id })
      .bytes()
      .equals(doc({ id: existing.get('_id') }).bytes())
  )
    throw changedId(existing);
  const withFields = (fields: typeof added): Doc => docOf(new Map([...existing.entries(), ...fields]));
  if (!added.some(([name]) => name.includes('.'))) return withFields(added);
  // An update would refuse a leading `$`, which `$merge` can insert.
  const isLiteral = ([name]: [string, Value]): boolean => name.startsWith('$') && !name.includes('.');
  return host.setPaths(
    withFields(added.filter(isLiteral)),
    docOf(added.filter((field) => !isLiteral(field))),
  );
}

const WHEN_MATCHED = new Map<string, WhenMatched>([
  ['replace', (_, incoming) => incoming],
  ['keepExisting', () => undefined],
  ['merge', merged],
  ['fail', failOnMatch],
]);

function pipelineWhenMatched(stages: readonly Value[], definitions: Doc, site: Site): WhenMatched {
  if (definitions.has('new') && definitions.get('new') !== '$$ROOT') {
    throw new MongoError(51273, "$merge's let may not set 'new' to anything but $$ROOT");
  }
  const { context, bind } = compileLet(docOf([['new', '$$ROOT'], ...definitions.entries()]), {
    ...site.context,
    isUnoptimized: true,
  });
  const update = site.updatePipeline(stages, context);
  return (existing, incoming) => {
    bind(incoming);
    return update(existing);
  };
}

function parseWhenMatched(mode: Value, definitions: Maybe, site: Site): WhenMatched {
  const variables = isNullish(definitions) ? undefined : asDoc(definitions, 'TypeMismatch', "$merge's let");
  if (isArray(mode)) return pipelineWhenMatched(mode, variables ?? Doc.EMPTY, site);
  const whenMatched = WHEN_MATCHED.get(asString(mode, 51191, "$merge's whenMatched, if not a pipeline,"));
  if (whenMatched === undefined)
    throw new MongoError('BadValue', `Unknown whenMatched mode: ${formatValue(mode)}`);
  if (variables !== undefined) throw new MongoError(51199, "$merge's let needs a pipeline for whenMatched");
  return whenMatched;
}

function parseWhenNotMatched(
  value: Maybe,
  whenMatched: Value,
  on: readonly string[],
): (incoming: Doc, host: PipelineHost) => Doc | undefined {
  const mode = asString(value ?? 'insert', 'TypeMismatch', "$merge's whenNotMatched");
  if (mode === 'insert') {
    if (whenMatched !== 'merge' && whenMatched !== 'keepExisting') return (incoming) => incoming;
    // These two insert as an upsert does, starting from the fields of its filter.
    const seeded = on.map((path) => path.split('.')[0]).sort(compareNames);
    return (incoming, host) =>
      merged(docOf(new Map(seeded.map((name) => [name, incoming.get(name)]))), incoming, host);
  }
  if (mode !== 'discard' && mode !== 'fail')
    throw new MongoError('BadValue', `Unknown whenNotMatched mode: ${mode}`);
  if (whenMatched === 'keepExisting' || whenMatched === 'fail') {
    throw new MongoError(
      51181,
      `$merge cannot combine whenMatched: ${whenMatched} with whenNotMatched: ${mode}`,
    );
  }
  return () => {
    if (mode === 'fail')
      throw new MongoError(
        'MergeStageNoMatchingDocument',
        '$merge could not find a matching document in the target collection',
      );
    return undefined;
  };
}

function changedId(existing: Doc): MongoError {
  const id = formatValue(existing.get('_id'));
  return new MongoError('ImmutableField', `$merge would change the _id of the document with _id ${id}`);
}

function keepingId(existing: Doc, changed: Doc | undefined): Doc | undefined {
  if (changed === undefined) return undefined;
  const id = (changed.has('_id') ? changed : existing).get('_id');
  if (!valuesEqual(existing.get('_id'), id)) throw changedId(existing);
  return docOf([['_id', id], ...changed.entries().filter(([name]) => name !== '_id')]);
}

/** As in an unordered bulk write, a document that is refused fails the command but stops no other of its batch. */
class Refusals {
  #first: MongoError | undefined;
  #unmatched: MongoError | undefined;

  /** Gives nothing to store if `change` refuses. */
  around(change: () => Doc | undefined): Doc | undefined {
    try {
      return change();
    } catch (error) {
      if (!(error instanceof MongoError)) throw error;
      if (error.code === ErrorCode.MergeStageNoMatchingDocument) this.#unmatched = error;
      else this.#first ??= error;
      return undefined;
    }
  }

  *writeAll(input: DocStream, write: (document: Doc) => Task<void>): Task<void> {
    for (let document = yield* input.next(); document !== undefined; document = yield* input.next()) {
      try {
        yield* write(document);
      } catch (error) {
        if (!(error instanceof MongoError && REFUSAL_CODES.includes(error.code))) throw error;
        this.#first ??= error;
      }
    }
    const failure = this.#first ?? this.#unmatched;
    if (failure !== undefined) throw failure;
  }
}

/** Says whether the input may have more. */
function* readBatch(input: DocStream, spool: Spool, most: typeof BATCH): Task<boolean> {
  let bytes = 0;
  const isFull = (): boolean => bytes >= most.bytes || spool.length >= most.count;
  yield* spool.addAll({
    *next(): Task<Doc | undefined> {
      const document = isFull() ? undefined : yield* input.next();
      bytes += document?.byteLength ?? 0;
      return document;
    },
  });
  return isFull();
}

const merge: StageCompiler = (spec, site) => {
  if (spec === '') throw new MongoError('InvalidNamespace', 'The target of $merge cannot be empty');
  const options = parseNamed(site.name, typeof spec === 'string' ? doc({ into: spec }) : spec, {
    notObject: 'TypeMismatch',
    unknown: UNKNOWN_FIELD,
    required: { into: MISSING_FIELD },
    optional: ['on', 'let', 'whenMatched', 'whenNotMatched'],
  });
  const target = declareTarget(mergeTarget(options.into, site), { system: 31319, internal: 31320 }, site);
  const on = parseOn(options.on);
  const { whenMatched: mode = 'merge' } = options;
  const whenMatched = parseWhenMatched(mode, options.let, site);
  const whenNotMatched = parseWhenNotMatched(options.whenNotMatched, mode, on);
  const collation = (site.context.collator as Collation | undefined)?.spec;
  return sink(function* (input, run) {
    const { host } = run;
    const isSparse = isTruthy(findUniqueIndex(on, host.indexSpecs(target), collation).get('sparse'));
    // A pipeline that reads its target must have read all of it before the first write, or it would meet its own output.
    const most = host.mayRead(target) ? WHOLE_INPUT : BATCH;
    const checked = mapStream(input, (document) => {
      filterFor(document, on, isSparse);
      return document;
    });
    const spool = new Spool(run.memory(site.name, 'always'));
    const refusals = new Refusals();
    const write = (document: Doc): Task<void> =>
      host.mergeOne(target, filterFor(document, on, isSparse), (existing) =>
        refusals.around(() =>
          existing === undefined
            ? whenNotMatched(document, host)
            : keepingId(existing, whenMatched(existing, document, host, on)),
        ),
      );
    for (let hasMore = true; hasMore; ) {
      hasMore = yield* readBatch(checked, spool, most);
      yield* refusals.writeAll(run.paced(spool.drain()), write);
    }
  });
};

export const WRITING_STAGES: StageDefinitions = {
  $merge: { compile: merge, role: 'sink' },
  $out: { compile: out, role: 'sink' },
};
