// The paths of an update, as a tree with a modifier at each leaf. Two paths conflict when one starts the other.
import { MongoError } from '../errors.ts';
import { MAX_PATH_PARTS, splitPath } from '../values/field-path.ts';
import type { Modifier } from './modifier.ts';

export type UpdateNode = Branch | Modifier;

/** `$[]` or `$[name]`. */
export function isArrayFilterPart(part: string): boolean {
  return part.startsWith('$[') && part.endsWith(']');
}

export class Branch {
  readonly kind = 'branch';
  readonly children = new Map<string, UpdateNode>();
  /** Whether the children are array filter parts; if one is, all are. */
  readonly filtersArray: boolean;

  constructor(filtersArray: boolean) {
    this.filtersArray = filtersArray;
  }

  /** Gives the index of the part at which the path conflicts with an earlier one, or -1. */
  add(parts: readonly string[], modifier: Modifier, depth = 0): number {
    const existing = this.children.get(parts[depth]);
    if (depth === parts.length - 1) {
      if (existing !== undefined) return depth;
      this.children.set(parts[depth], modifier);
      return -1;
    }
    const filtersArray = isArrayFilterPart(parts[depth + 1]);
    const child = existing ?? new Branch(filtersArray);
    if (child.kind !== 'branch' || child.filtersArray !== filtersArray) return depth;
    this.children.set(parts[depth], child);
    return child.add(parts, modifier, depth + 1);
  }
}

/** Joins what two positional paths do to the same element. */
export function merge(first: UpdateNode | undefined, second: UpdateNode, name: string): UpdateNode {
  if (first === undefined) return second;
  if (first.kind !== 'branch' || second.kind !== 'branch' || first.filtersArray !== second.filtersArray) {
    throw new MongoError('ConflictingUpdateOperators', `Update created a conflict at '${name}'`);
  }
  const merged = new Branch(first.filtersArray);
  for (const [part, child] of [...first.children, ...second.children]) {
    merged.children.set(part, merge(merged.children.get(part), child, `${name}.${part}`));
  }
  return merged;
}

export function splitUpdatePath(path: string): string[] {
  const parts = splitPath(path);
  if (parts.length <= MAX_PATH_PARTS) return parts;
  throw new MongoError('Overflow', `An update path may have ${MAX_PATH_PARTS} parts at most`);
}

export function parseUpdatePath(path: string): string[] {
  if (path === '') throw new MongoError('EmptyFieldName', 'An empty update path is not valid.');
  const parts = splitUpdatePath(path);
  if (parts.includes('')) {
    throw new MongoError(
      'EmptyFieldName',
      `The update path '${path}' contains an empty field name, which is not allowed.`,
    );
  }
  if (!path.includes('$')) return parts;
  if (parts[0] === '$' || isArrayFilterPart(parts[0])) {
    throw new MongoError(
      'BadValue',
      `Cannot have a positional element in the first position in path '${path}'`,
    );
  }
  if (parts.indexOf('$') !== parts.lastIndexOf('$')) {
    throw new MongoError('BadValue', `Too many positional (i.e. '$') elements found in path '${path}'`);
  }
  return parts;
}
