// `$setWindowFields`, and `$fill`, which is a common use of it.
import type { Task } from '../../../storage/platform/task.ts';
import { doc, docOf, withField } from '../../bson/builder.ts';
import { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { Arena, type Memory } from '../../execution/memory.ts';
import type { Source } from '../../execution/runs.ts';
import { Spool } from '../../execution/spool.ts';
import { chainStreams, type DocStream, lazyStream } from '../../execution/stream.ts';
import { compileExpression, constantOf } from '../../expressions/expression.ts';
import { compileAddFields } from '../../projection/projection.ts';
import { Branch, projectionOf } from '../../projection/tree.ts';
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
import { parseFieldPath } from '../../values/field-path.ts';
import { checkNesting, sizeOf } from '../../values/limits.ts';
import { type FieldPath, followPath } from '../../values/path-values.ts';
import { compileSort } from '../../values/sort.ts';
import type { PipelineHost } from '../runtime/host.ts';
import type { Partition, WindowFunction } from '../windows/function.ts';
import { compileWindowFunction } from '../windows/table.ts';
import { expanding } from './grouping.ts';
import { type PartitionEntry, readPartitions } from './partitions.ts';
import { addFields } from './reshaping.ts';
import type { StageCompiler, StageDefinitions } from './stage.ts';

interface Output extends WindowFunction {
  write(document: Doc, value: Maybe): Doc;
}

/** As `$set` does it: a path through an array reaches each of its elements. */
function writerOf(path: FieldPath): Output['write'] {
  if (path.length === 1) return (document, value) => withField(document, path[0], value);
  let current: Maybe;
  const tree = new Branch();
  tree.add(path, { kind: 'compute', compute: () => current });
  const set = projectionOf(tree, true);
  return (document, value) => {
    current = value;
    return set(document);
  };
}

const FAULT_BYTES = 1024;

/** Keeps a fault for when a window asks for that input, since MongoDB works out no other. */
function inputOf({ input }: Output, document: Doc): Maybe | MongoError {
  try {
    return input(document);
  } catch (error) {
    if (error instanceof MongoError) return error;
    throw error;
  }
}

function readerOf(column: readonly (Maybe | MongoError)[]): Partition['valueAt'] {
  return (index) => {
    const value = column[index];
    if (value instanceof MongoError) throw value;
    return value;
  };
}

/** The documents may spill. What the functions read of each stays in memory, since they look anywhere in it. */
function* openPartition(
  entries: Source<PartitionEntry>,
  outputs: readonly Output[],
  documents: Spool,
  { host, memory, sortPath }: { host: PipelineHost; memory: Memory; sortPath: FieldPath | undefined },
): Task<DocStream | undefined> {
  const arena = new Arena();
  const keep = (value: Maybe): Maybe => {
    memory.grow(sizeOf(value));
    return value === undefined ? undefined : arena.value(value);
  };
  const positions: Value[] = [];
  const columns = outputs.map((): (Maybe | MongoError)[] => []);
  memory.release();
  for (let isWhole = false; !isWhole; ) {
    const entry = yield* entries.next();
    if (entry === undefined) return undefined;
    // Not the sort's key, which for an array is one of its elements.
    positions.push(keep(sortPath && followPath(entry.document, sortPath)) ?? null);
    for (const [column, output] of outputs.entries()) {
      const value = inputOf(output, entry.document);
      if (value instanceof MongoError) memory.grow(FAULT_BYTES + value.message.length);
      columns[column].push(value instanceof MongoError ? value : keep(value));
    }
    if (!documents.add(entry.document)) yield* documents.relieve();
    isWhole = entry.endsPartition;
  }
  yield* documents.rest();
  const readers = outputs.map(({ over }, column) =>
    over({ valueAt: readerOf(columns[column]), positions, host }),
  );
  const spooled = documents.drain();
  let index = -1;
  return {
    *next(): Task<Doc | undefined> {
      let document = yield* spooled.next();
      if (document === undefined) return undefined;
      index++;
      for (const [column, { write }] of outputs.entries()) {
        document = write(document, yield* readers[column](index));
      }
      return checkNesting(document);
    },
  };
}

const setWindowFields: StageCompiler = (spec, { name, context }) => {
  const options = parseNamed(name, spec, {
    notObject: 'FailedToParse',
    unknown: UNKNOWN_FIELD,
    required: { output: MISSING_FIELD },
    optional: ['partitionBy', 'sortBy'],
  });
  const sortBy = asDoc(options.sortBy ?? Doc.EMPTY, 'TypeMismatch', "'sortBy'");
  const sort = sortBy.isEmpty ? undefined : compileSort(sortBy, context);
  const fields = asDoc(options.output, 'TypeMismatch', "'output'").entries();
  const outputs = fields.map(([path, output]) => ({
    ...compileWindowFunction(output, sort, context),
    write: writerOf(parseFieldPath(path)),
  }));
  // Refuses paths that collide.
  compileAddFields(docOf(fields.map(([path]) => [path, null])), context);
  const partitionBy = compileExpression(options.partitionBy ?? null, context);
  const partitionOf = (document: Doc): Value => {
    const value = partitionBy(document) ?? null;
    if (isArray(value)) throw new MongoError('TypeMismatch', "'partitionBy' cannot be an array");
    return value;
  };
  if (constantOf(options.partitionBy ?? null, context) !== undefined) partitionOf(Doc.EMPTY);
  return {
    open: (input, run) =>
      lazyStream(function* () {
        const entries = yield* readPartitions(input, { partitionOf, sort, context }, run.memory(name));
        const documents = new Spool(run.memory(name));
        const holder = {
          host: run.host,
          memory: run.memory(`One partition of ${name}`, 'never'),
          sortPath: sort?.fields[0].path.split('.'),
        };
        return chainStreams(() => openPartition(entries, outputs, documents, holder));
      }),
  };
};

export function parsePartitionFields(spec: Maybe): string[] {
  return asArray(spec ?? [], 'TypeMismatch', "'partitionByFields'")
    .filter((field) => !isNullish(field))
    .map((field) => parseFieldPath(asString(field, 'TypeMismatch', 'Each of partitionByFields')).join('.'));
}

/** Either a window function or an expression for `$set`. */
function parseFill(path: string, spec: Value): { window?: Doc; set?: Doc } {
  const shape = {
    notObject: 6050200,
    unknown: UNKNOWN_FIELD,
    required: {},
    optional: ['method', 'value'],
  } as const;
  const { method: given, value } = parseNamed(`$fill's output '${path}'`, spec, shape);
  const method = isNullish(given) ? undefined : asString(given, 'TypeMismatch', "$fill's method");
  if ((method === undefined) === (value === undefined))
    throw new MongoError(
      method === undefined ? 6050203 : 6050201,
      "Each output of $fill takes one of 'method' and 'value'",
    );
  if (value !== undefined) return { set: doc({ $ifNull: [`$${path}`, value] }) };
  if (method !== 'locf' && method !== 'linear')
    throw new MongoError(6050202, "$fill's method must be 'locf' or 'linear'");
  return { window: docOf([[method === 'locf' ? '$locf' : '$linearFill', `$${path}`]]) };
}

const fill: StageCompiler = (spec, site) => {
  const { output, sortBy, partitionBy, partitionByFields } = parseNamed(site.name, spec, {
    notObject: 'FailedToParse',
    unknown: UNKNOWN_FIELD,
    required: { output: MISSING_FIELD },
    optional: ['partitionBy', 'partitionByFields', 'sortBy'],
  });
  if (partitionBy !== undefined && typeof partitionBy !== 'string')
    asDoc(partitionBy, 'TypeMismatch', "$fill's partitionBy, if not a string,");
  if (partitionBy !== undefined && partitionByFields !== undefined) {
    throw new MongoError(6050204, "$fill takes at most one of 'partitionBy' and 'partitionByFields'");
  }
  const fills = asDoc(output, 'TypeMismatch', "'output'")
    .entries()
    .map(([path, how]) => ({ path, ...parseFill(path, how) }));
  if (fills.length === 0) throw new MongoError(6050203, '$fill needs at least one output');
  const windows = docOf(fills.map(({ path, window }) => [path, window]));
  const fieldsKey = docOf(
    parsePartitionFields(partitionByFields).map((path, index) => [`field${index}`, `$${path}`]),
  );
  const windowing = doc({
    $setWindowFields: doc({ partitionBy: partitionBy ?? fieldsKey, sortBy, output: windows }),
  });
  const values = docOf(fills.map(({ path, set }) => [path, set]));
  return windows.isEmpty ? addFields(values, site) : expanding([windowing, doc({ $set: values })], site);
};

export const WINDOW_STAGES: StageDefinitions = {
  $fill: { compile: fill },
  $setWindowFields: { compile: setWindowFields },
};
