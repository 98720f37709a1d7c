import { compileExpression } from '../aggregation/expression.ts';
import { Doc } from '../bson/doc.ts';
import { skipElement } from '../bson/scan.ts';
import { BsonType } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { BoundedCache } from './bounded-cache.ts';
import type { QueryContext } from './context.ts';
import { MAX_PATH_PARTS, parseFieldPath } from './field-path.ts';
import type { Filter } from './filter.ts';
import { ProjectionParser } from './projection/parser.ts';
import { Branch, type Projection, projectionOf } from './projection/tree.ts';

export type { Projection };

const LARGEST_CACHED_BYTES = 1024;
const flagProjections = new BoundedCache<Projection>();

/** Whether it only keeps and drops fields, and so depends on neither the context nor the filter. */
function hasOnlyFlags({ buffer, start }: Doc): boolean {
  for (let element = start + 4; buffer[element]; element = skipElement(buffer, element)) {
    const type = buffer[element];
    if (type !== BsonType.bool && type !== BsonType.int && type !== BsonType.double) return false;
  }
  return true;
}

/** The projection of `find` and `findAndModify`. The filter gives the positional `$` its meaning. */
export function compileProjection(spec: Doc, context: QueryContext, filter: Filter): Projection {
  if (spec.isEmpty) return (document) => document;
  const compile = (): Projection => new ProjectionParser(context, filter).parse(spec);
  if (spec.byteLength > LARGEST_CACHED_BYTES || !hasOnlyFlags(spec)) return compile();
  const key = spec.buffer.toString('latin1', spec.start, spec.start + spec.byteLength);
  return key.includes('.$') ? compile() : flagProjections.get(key, compile);
}

export function compileProjectStage(spec: Doc, context: QueryContext): Projection {
  if (spec.isEmpty) throw new MongoError(51272, 'projection specification must have at least one field');
  return new ProjectionParser(context, undefined).parse(spec);
}

function addComputedFields(tree: Branch, prefix: readonly string[], spec: Doc, context: QueryContext): void {
  for (const [name, value] of spec.entries()) {
    if (prefix.length > 0 && name.includes('.')) {
      throw new MongoError(40183, `cannot use dotted field name '${name}' in a sub object`);
    }
    const parts = [...prefix, ...parseFieldPath(name)];
    if (parts.length > MAX_PATH_PARTS) throw new MongoError('Overflow', 'FieldPath is too long');
    const names = value instanceof Doc ? value.names() : [];
    const isOperator = names.some((inner) => inner.startsWith('$'));
    if (isOperator && names.length > 1) {
      throw new MongoError(
        40181,
        `an expression specification must contain exactly one field, but '${name}' has more`,
      );
    }
    if (value instanceof Doc && names.length > 0 && !isOperator)
      addComputedFields(tree, parts, value, context);
    else if (tree.add(parts, { kind: 'compute', compute: compileExpression(value, context) }) !== undefined) {
      throw new MongoError(
        40176,
        `specification contains two conflicting paths, one of them '${parts.join('.')}'`,
      );
    }
  }
}

export function compileAddFields(spec: Doc, context: QueryContext): Projection {
  const tree = new Branch();
  addComputedFields(tree, [], spec, context);
  return projectionOf(tree, true);
}
