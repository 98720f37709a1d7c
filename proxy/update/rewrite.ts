// Applies a tree of modifiers to a document. Whatever does not change is copied as bytes, and at every level
// "no change" is told by giving back the very value that came in.
import { DocBuilder, docOf, SPARE_BYTES, withField } from '../bson/builder.ts';
import { decodeElement, decodeName } from '../bson/decode.ts';
import { Doc } from '../bson/doc.ts';
import { formatValue } from '../bson/format.ts';
import { MAX_DOCUMENT_BYTES } from '../bson/limits.ts';
import { findElement, skipElement } from '../bson/scan.ts';
import { isArray, type Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import type { Filter } from '../query/filter.ts';
import { arrayIndexOf, compareNames, isDbRefField } from '../values/field-path.ts';
import { beginDocument, endDocument, spendSteps } from '../values/work-limit.ts';
import type { ArrayFilters } from './array-filters.ts';
import { isIdentical, type Target } from './modifier.ts';
import { Branch, merge, type UpdateNode } from './tree.ts';

/** MongoDB's limit on the nulls that setting a far index may add. */
const MAX_PADDING = 1_500_000;
/** Twice what a document can hold, so that only a hopeless update is cut short. */
const MAX_GROWTH_BYTES: number = 2 * MAX_DOCUMENT_BYTES;
const LEAST_ELEMENT_BYTES = 3;

function byName([left]: [string, UpdateNode], [right]: [string, UpdateNode]): number {
  return compareNames(left, right);
}

function needsViablePath(node: UpdateNode): boolean {
  return node.kind === 'branch'
    ? [...node.children.values()].some(needsViablePath)
    : node.needsViablePath === true;
}

export class Rewrite implements Target {
  readonly original: Doc;
  readonly isInsert: boolean;
  isInArray = false;
  readonly #filter: Filter | undefined;
  readonly #arrayFilters: ArrayFilters | undefined;
  #position: number | undefined;
  #padding = 0;
  #growthBytes = 0;
  #goesByName = false;

  /** `filter` is the one that matched; an insert has none. */
  constructor(original: Doc, filter: Filter | undefined, arrayFilters: ArrayFilters | undefined) {
    this.original = original;
    this.isInsert = filter === undefined;
    this.#filter = filter;
    this.#arrayFilters = arrayFilters;
  }

  run(tree: Branch): Doc {
    beginDocument();
    try {
      return this.#fields(tree, this.original);
    } finally {
      endDocument();
    }
  }

  /** MongoDB takes the paths by name, so of several faults it reports the first in that order. Slower than `run`. */
  raiseFirstFault(tree: Branch): void {
    this.#goesByName = true;
    this.run(tree);
  }

  #childrenOf({ children }: Branch): Iterable<[string, UpdateNode]> {
    return this.#goesByName ? [...children].sort(byName) : children;
  }

  #value(node: UpdateNode, current: Value | undefined, name: string): Value | undefined {
    if (node.kind === 'modifier') return node.apply(current, this);
    spendSteps(node.children.size);
    if (node.filtersArray) return this.#filteredElements(node, current, name);
    const branch = node.children.has('$') ? this.#withPosition(node, name) : node;
    if (current instanceof Doc) return this.#fields(branch, current);
    if (isArray(current)) return this.#indexedElements(branch, current, name);
    if (current === undefined) {
      const created = this.#fields(branch, Doc.EMPTY);
      return created === Doc.EMPTY ? undefined : created;
    }
    for (const [part, child] of this.#childrenOf(branch)) this.#checkBlocked(child, part, name, current);
    return current;
  }

  #fields(branch: Branch, source: Doc): Doc {
    if (branch.children.size !== 1)
      return this.#goesByName ? this.#fieldsByName(branch, source) : this.#manyFields(branch, source);
    // The commonest update names one field, and finding that needs no other name decoded.
    const [[name, child]] = branch.children;
    const element = findElement(source.buffer, source.start, name);
    const current = element < 0 ? undefined : decodeElement(source.buffer, element);
    const value = this.#value(child, current, name);
    if (value === current) return source;
    this.#checkName(name, source, value);
    return withField(source, name, value, element);
  }

  #manyFields(branch: Branch, source: Doc): Doc {
    const { buffer } = source;
    const { children } = branch;
    const seen: string[] = [];
    let builder: DocBuilder | undefined;
    let copiedTo = source.start + 4;
    for (let element = copiedTo, end = 0; buffer[element]; element = end) {
      end = skipElement(buffer, element);
      const name = decodeName(buffer, element);
      const child = children.get(name);
      if (child === undefined) continue;
      const current = decodeElement(buffer, element);
      const value = this.#value(child, current, name);
      if (value !== current) {
        this.#checkName(name, source, value);
        builder ??= new DocBuilder(source.byteLength + SPARE_BYTES);
        builder.addRaw(buffer, copiedTo, element).add(name, value);
        copiedTo = end;
      }
      seen.push(name);
    }
    builder?.addRaw(buffer, copiedTo, source.start + source.byteLength - 1);
    builder = this.#addMissing(branch, source, seen, builder);
    return builder?.finish() ?? source;
  }

  #fieldsByName(branch: Branch, source: Doc): Doc {
    const fields = new Map(source.entries());
    const idNode = source === this.original ? branch.children.get('_id') : undefined;
    // `$rename` removes its source only when it comes to its destination.
    const idMovesTo = idNode?.kind === 'modifier' ? idNode.movesTo : undefined;
    let isChanged = false;
    for (const [name, child] of this.#childrenOf(branch)) {
      const current = fields.get(name);
      const value = this.#value(child, current, name);
      if (name === (idMovesTo ?? '_id') && idNode !== undefined)
        checkIdKept(source.get('_id'), idMovesTo === undefined ? value : undefined);
      if (value === current) continue;
      this.#checkName(name, source, value);
      if (value === undefined) fields.delete(name);
      else fields.set(name, value);
      isChanged = true;
    }
    return isChanged ? docOf([...fields]) : source;
  }

  #addMissing(
    branch: Branch,
    source: Doc,
    seen: readonly string[],
    started?: DocBuilder,
  ): DocBuilder | undefined {
    const seenSet = seen.length > 8 ? new Set(seen) : undefined;
    const missing: [string, UpdateNode][] = [];
    for (const entry of branch.children)
      if (!(seenSet?.has(entry[0]) ?? seen.includes(entry[0]))) missing.push(entry);
    let builder = started;
    for (const [name, child] of missing.sort(byName)) {
      const value = this.#value(child, undefined, name);
      if (value === undefined) continue;
      this.#checkName(name, source, value);
      builder ??= new DocBuilder(source.byteLength + SPARE_BYTES * missing.length).addAll(source);
      builder.add(name, value);
    }
    return builder;
  }

  #checkName(name: string, parent: Doc, value: Value | undefined): void {
    if (name[0] !== '$' || parent !== this.original || this.isInsert || value === undefined) return;
    if (!isDbRefField(name)) throw dollarPrefixed(name);
  }

  /** The path goes on below a value that cannot hold `part`. That is fine only if nothing is to be put there. */
  #checkBlocked(node: UpdateNode, part: string, name: string, blocker: Value): void {
    const wouldCreate = (): boolean =>
      (isArray(blocker) ? this.#element(node, undefined, part) : this.#value(node, undefined, part)) !==
      undefined;
    if (!wouldCreate() && !needsViablePath(node)) return;
    throw new MongoError(
      'PathNotViable',
      `Cannot create field '${part}' in element {${name}: ${formatValue(blocker)}}`,
    );
  }

  #withPosition(node: Branch, name: string): Branch {
    this.#position ??= this.#filter?.matchedPosition(this.original);
    if (this.#position === undefined) {
      throw new MongoError(
        'BadValue',
        'The positional operator did not find the match needed from the query.',
      );
    }
    const resolved = new Branch(false);
    for (const [part, child] of node.children) {
      const index = part === '$' ? String(this.#position) : part;
      resolved.children.set(index, merge(resolved.children.get(index), child, `${name}.${index}`));
    }
    return resolved;
  }

  #indexedElements(branch: Branch, elements: readonly Value[], name: string): readonly Value[] {
    let result: Value[] | undefined;
    for (const [part, child] of this.#childrenOf(branch)) {
      const index = arrayIndexOf(part);
      if (index < 0) this.#checkBlocked(child, part, name, elements);
      const value = index < 0 ? undefined : this.#element(child, elements[index], part);
      if (value === elements[index]) continue;
      result ??= [...elements];
      this.#padding += Math.max(0, index - result.length);
      if (this.#padding > MAX_PADDING) {
        throw new MongoError('CannotBackfillArray', `can't backfill more than ${MAX_PADDING} elements`);
      }
      while (result.length < index) result.push(null);
      result[index] = value ?? null;
    }
    return result ?? elements;
  }

  #filteredElements(branch: Branch, current: Value | undefined, name: string): readonly Value[] {
    if (current === undefined) {
      throw new MongoError(
        'BadValue',
        `The path '${name}' must exist in the document in order to apply array updates.`,
      );
    }
    if (!isArray(current)) {
      throw new MongoError(
        'BadValue',
        `Cannot apply array updates to non-array element ${name}: ${formatValue(current)}`,
      );
    }
    const result = current.map((element, index) => {
      let node: UpdateNode | undefined;
      for (const [part, child] of branch.children) {
        if (part === '$[]' || this.#arrayFilters?.matches(part, element))
          node = merge(node, child, `${name}.${index}`);
      }
      return node === undefined ? element : (this.#element(node, element, String(index)) ?? null);
    });
    return result.every((element, index) => element === current[index]) ? current : result;
  }

  /** One small update can repeat a large value in every element, so growth is counted as it happens. */
  #element(node: UpdateNode, current: Value | undefined, name: string): Value | undefined {
    const wasInArray = this.isInArray;
    const growthBefore = this.#growthBytes;
    this.isInArray = true;
    const value = this.#value(node, current, name);
    this.isInArray = wasInArray;
    if (value instanceof Doc) {
      this.#growthBytes = growthBefore + value.byteLength - (current instanceof Doc ? current.byteLength : 0);
    } else if (isArray(value) && isArray(current)) {
      this.#growthBytes += (value.length - current.length) * LEAST_ELEMENT_BYTES;
    }
    if (this.#growthBytes > MAX_GROWTH_BYTES) {
      throw new MongoError(17419, `Resulting document after update is larger than ${MAX_DOCUMENT_BYTES}`);
    }
    return value;
  }
}

export function dollarPrefixed(name: string): MongoError {
  return new MongoError(
    'DollarPrefixedFieldName',
    `The dollar ($) prefixed field '${name}' is not allowed at the top level of an updated document. Consider using an aggregation pipeline with $replaceWith.`,
  );
}

export function checkIdKept(before: Value | undefined, after: Value | undefined): void {
  if (before === undefined || isIdentical(after, before)) return;
  throw new MongoError(
    'ImmutableField',
    "Performing an update on the path '_id' would modify the immutable field '_id'",
  );
}
