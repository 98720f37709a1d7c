import type { Task } from '../../../storage/platform/task.ts';
import { doc } from '../../bson/builder.ts';
import { valuesEqual } from '../../bson/compare.ts';
import { Doc } from '../../bson/doc.ts';
import { formatValue } from '../../bson/format.ts';
import { isArray, type Value } from '../../bson/value.ts';
import type { Collection } from '../../catalog/collection.ts';
import { IndexBuilder } from '../../catalog/index-build.ts';
import type { Index } from '../../catalog/indexes/index.ts';
import { newIndexSpecs } from '../../catalog/indexes/index-conflicts.ts';
import { parseIndexSpec, withoutUnknownOptions } from '../../catalog/indexes/index-spec.ts';
import { checkTimeSeriesIndex } from '../../catalog/time-series.ts';
import type { Command } from '../../dispatch/contract.ts';
import type { Fields } from '../../dispatch/fields.ts';
import { ok } from '../../dispatch/reply.ts';
import { MongoError } from '../../errors.ts';
import { fullName } from '../../namespace.ts';
import { namespaceOf } from '../common/arguments.ts';
import { firstBatchSize, openList } from '../common/cursor-commands.ts';

function specsOf(indexes: readonly Index[]): Doc[] {
  return indexes.map(({ spec }) => spec);
}

/** By name or by key pattern. */
export function findIndex(collection: Collection, wanted: string | Doc): Index {
  const found = collection.indexes.filter((index) =>
    typeof wanted === 'string' ? index.name === wanted : valuesEqual(index.keyPattern, wanted),
  );
  if (found.length === 1) return found[0];
  if (found.length > 1) {
    throw new MongoError(
      'AmbiguousIndexKeyPattern',
      `${found.length} indexes have the key ${formatValue(wanted)}; give a name`,
    );
  }
  const message =
    typeof wanted === 'string'
      ? `index not found with name [${wanted}]`
      : `can't find index with key: ${formatValue(wanted)}`;
  throw new MongoError('IndexNotFound', message);
}

const createIndexes: Command = {
  name: 'createIndexes',
  fields: ['indexes', 'commitQuorum', 'ignoreUnknownIndexOptions'],
  access: 'write',
  writes: true,
  *run(context): Task<Doc> {
    const { fields, services, operation } = context;
    const { store, catalog } = services;
    const namespace = namespaceOf(context, 'write');
    const given = fields.presentDocuments('indexes') ?? fields.missing('indexes');
    const sources = fields.flag('ignoreUnknownIndexOptions') ? given.map(withoutUnknownOptions) : given;
    if (sources.length === 0) throw new MongoError('BadValue', 'Must specify at least one index to create');
    if (fields.value('commitQuorum') !== undefined)
      throw new MongoError('BadValue', 'Standalones cannot specify commitQuorum');
    const { collation, timeSeries } = catalog.collection(namespace) ?? {};
    if (timeSeries !== undefined) for (const source of sources) checkTimeSeriesIndex(timeSeries, source);
    const specs = sources.map((source) => parseIndexSpec(source, collation));
    let isNew = false;
    const collection = yield* store.step(() => {
      const existing = catalog.collection(namespace);
      isNew = existing === undefined;
      return existing ?? catalog.createCollection(namespace, Doc.EMPTY, newIndexSpecs(specs, []));
    });
    const builder = new IndexBuilder(store, catalog, collection, context.services.memory);
    const built = yield* builder.build(
      () => newIndexSpecs(specs, specsOf(collection.secondaryIndexes)),
      operation,
    );
    const numIndexesAfter = collection.indexes.length;
    const numIndexesBefore = isNew ? 1 : numIndexesAfter - built;
    const addedCount = numIndexesAfter - numIndexesBefore;
    if (addedCount > 0)
      services.log.keep({ namespace: fullName(namespace), addedCount }, 'Index build: done');
    const someExist = addedCount < specs.length ? 'index already exists' : undefined;
    return ok({
      numIndexesBefore,
      numIndexesAfter,
      createdCollectionAutomatically: isNew || addedCount > 0 ? isNew : undefined,
      note: addedCount === 0 ? 'all indexes already exist' : someExist,
    });
  },
};

const listIndexes: Command = {
  name: 'listIndexes',
  fields: ['cursor', 'includeBuildUUIDs', 'includeIndexBuildInfo'],
  access: 'inspect',
  *run(context): Task<Doc> {
    const { fields, services } = context;
    const namespace = namespaceOf(context, 'read');
    firstBatchSize(fields);
    const wrapsSpecs = fields.flag('includeIndexBuildInfo');
    if (fields.flag('includeBuildUUIDs') && wrapsSpecs) {
      throw new MongoError(
        'InvalidOptions',
        'includeBuildUUIDs and includeIndexBuildInfo cannot both be set',
      );
    }
    const specs = specsOf(services.catalog.existingCollection(namespace).indexes);
    return yield* openList(
      context,
      namespace.collection,
      wrapsSpecs ? specs.map((spec) => doc({ spec })) : specs,
    );
  },
};

function indexesNamed(fields: Fields): readonly (string | Doc)[] {
  const given = fields.raw('index') === undefined ? fields.missing('index') : fields.raw('index');
  if (typeof given === 'string' || given instanceof Doc) return [given];
  const isName = (name: Value): name is string => typeof name === 'string';
  return isArray(given) && given.every(isName)
    ? given
    : fields.wrongType('index', "types '[string, object, array]'");
}

const dropIndexes: Command = {
  name: 'dropIndexes',
  aliases: ['deleteIndexes'],
  fields: ['index'],
  access: 'write',
  writes: true,
  run(context): Task<Doc> {
    const { store, catalog } = context.services;
    const namespace = namespaceOf(context, 'write');
    const names = indexesNamed(context.fields);
    const dropsAll = names.length === 1 && names[0] === '*';
    return store.step(() => {
      const collection = catalog.existingCollection(namespace);
      const { indexes, idIndex } = collection;
      const dropped = dropsAll
        ? collection.secondaryIndexes
        : names.map((name) => findIndex(collection, name));
      if (dropped.some((index) => index === idIndex))
        throw new MongoError('InvalidOptions', 'cannot drop _id index');
      if (new Set(dropped).size < dropped.length)
        throw new MongoError('IndexNotFound', 'An index is named twice');
      catalog.setIndexes(
        collection,
        indexes.filter((index) => !dropped.includes(index)),
      );
      return ok({
        nIndexesWas: indexes.length,
        msg: dropsAll ? 'non-_id indexes dropped for collection' : undefined,
      });
    });
  },
};

const reIndex: Command = {
  name: 'reIndex',
  fields: [],
  access: 'write',
  *run(context): Task<Doc> {
    const { store, catalog } = context.services;
    const collection = catalog.existingCollection(namespaceOf(context, 'write'));
    const count = yield* new IndexBuilder(store, catalog, collection, context.services.memory).build(
      () => specsOf(collection.indexes),
      context.operation,
    );
    return ok({ nIndexesWas: count, nIndexes: count, indexes: specsOf(collection.indexes) });
  },
};

export const INDEX_COMMANDS: readonly Command[] = [createIndexes, listIndexes, dropIndexes, reIndex];
