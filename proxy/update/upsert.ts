// An upsert that matches nothing starts from the fields that its filter holds equal to a value.
import { DocBuilder } from '../bson/builder.ts';
import type { Doc } from '../bson/doc.ts';
import type { Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import type { Filter } from '../query/filter.ts';
import type { FilterNode } from '../query/tree/filter-tree.ts';
import { compareNames } from '../values/field-path.ts';
import { splitUpdatePath } from './tree.ts';

type Seed = Map<string, Seed | Value>;

function equalities(node: FilterNode): (readonly [string, Value])[] {
  if (node.kind === 'and') return node.children.flatMap(equalities);
  return node.kind === 'compare' && node.operator === '$eq' ? [[node.path, node.value]] : [];
}

/** A filter's path is plain names: none is positional, and any may be empty. */
function place(seed: Seed, path: string, value: Value): void {
  if (path === '')
    throw new MongoError('IllegalOperation', 'An upsert cannot take a field with no name from its filter');
  const parts = splitUpdatePath(path);
  let parent = seed;
  for (const [depth, part] of parts.entries()) {
    const existing = parent.get(part);
    if (existing === undefined && depth === parts.length - 1) parent.set(part, value);
    else if (depth < parts.length - 1 && (existing === undefined || existing instanceof Map)) {
      const child: Seed = existing ?? new Map();
      parent.set(part, child);
      parent = child;
    } else {
      throw new MongoError(
        'NotSingleValueField',
        `cannot infer query fields to set, path '${path}' is matched twice`,
      );
    }
  }
}

function documentOf(seed: Seed): Doc {
  const builder = new DocBuilder();
  for (const [name, value] of [...seed].sort(([left], [right]) => compareNames(left, right)))
    builder.add(name, value instanceof Map ? documentOf(value) : value);
  return builder.finish();
}

function seed(fields: readonly (readonly [string, Value])[]): Doc {
  const root: Seed = new Map();
  for (const [path, value] of fields) place(root, path, value);
  return documentOf(root);
}

export function seedFromFilter(filter: Filter): Doc {
  return seed(equalities(filter.normalForm()));
}

/** A replacement takes only `_id` from the filter. */
export function seedIdFromFilter(filter: Filter): Doc {
  const fields = equalities(filter.normalForm());
  const partial = fields.find(([path]) => path.startsWith('_id.'));
  if (partial !== undefined) {
    throw new MongoError(
      'NotExactValueField',
      `field at '_id' must be exactly specified, field at sub-path '${partial[0]}' found`,
    );
  }
  return seed(fields.filter(([path]) => path === '_id'));
}
