import { SeededRandom } from '../../../storage/platform/random.ts';
import { Doc } from '../../bson/doc.ts';
import { MongoError } from '../../errors.ts';
import { compileFilter, type Filter } from '../../query/filter.ts';
import { type Collation, parseCollation } from '../../values/collation.ts';
import type { QueryContext } from '../../values/context.ts';

/** The collation of an index's specification or a collection's options. */
export function collationIn(options: Doc): Collation | undefined {
  const spec = options.get('collation');
  return spec instanceof Doc ? parseCollation(spec) : undefined;
}

/** For what the catalog keeps, which belongs to no one operation. */
export function storedContext(collator: Collation | undefined, nowMs = 0): QueryContext {
  return { collator, variables: new Map(), nowMs, random: new SeededRandom(nowMs) };
}

export function compileStoredFilter(filter: Doc, collation: Collation | undefined, nowMs = 0): Filter {
  const context = storedContext(collation, nowMs);
  try {
    return compileFilter(filter, context);
  } catch (error) {
    if (!(error instanceof MongoError)) throw error;
    // In MongoDB a faulty constant in a validator waits for a document that reaches it.
    return compileFilter(filter, { ...context, isUnoptimized: true });
  }
}
