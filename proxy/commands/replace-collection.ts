import type { Task } from '../../storage/platform/task.ts';
import type { DocStream } from '../aggregation/stream.ts';
import { valuesEqual } from '../bson/compare.ts';
import { Doc } from '../bson/doc.ts';
import type { Collection } from '../catalog/collection.ts';
import { fullName, type Namespace } from '../catalog/namespace.ts';
import { MongoError } from '../errors.ts';
import type { Services } from './services.ts';
import type { Writer } from './writer.ts';

/** Its options, then the specifications of its indexes beside `_id`. */
function definitionOf(collection: Collection | undefined): Doc[] {
  if (collection === undefined) return [Doc.EMPTY];
  return [collection.options, ...collection.secondaryIndexes.map(({ spec }) => spec)];
}

/** Fills a copy of the collection out of sight, then swaps it in with one commit. A failure leaves the old one as it was. */
export function* replaceCollection(
  { store, catalog }: Services,
  writer: Writer,
  namespace: Namespace,
  documents: DocStream,
): Task<void> {
  const target = catalog.collection(namespace);
  if (target?.cap !== undefined) {
    throw new MongoError(17152, `namespace '${fullName(namespace)}' is capped so it can't be used for $out`);
  }
  const definition = definitionOf(target);
  const copy = yield* store.step(() => catalog.createUnlisted(namespace, definition[0], definition.slice(1)));
  try {
    for (let next = yield* documents.next(); next !== undefined; next = yield* documents.next()) {
      yield* writer.insert(copy, next);
    }
    yield* store.step(() => {
      if (!valuesEqual(definition, definitionOf(catalog.collection(namespace)))) {
        throw new MongoError(
          'OperationFailed',
          `The options or indexes of ${fullName(namespace)} changed during $out`,
        );
      }
      catalog.publish(copy, namespace);
    });
  } catch (error) {
    yield* store.step(() => catalog.dropTrees(copy.trees()));
    throw error;
  }
}
