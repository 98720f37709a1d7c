// The tree of paths that `find`, `$project` and `$addFields` share, and how it reshapes a document.

import { MiB } from '../../storage/platform/units.ts';
import { DocBuilder, SPARE_BYTES, withField } from '../bson/builder.ts';
import { decodeElement, decodeName } from '../bson/decode.ts';
import { Doc } from '../bson/doc.ts';
import { skipElement } from '../bson/scan.ts';
import { isArray, type Value } from '../bson/value.ts';
import { ErrorCode, MongoError } from '../errors.ts';
import { type EditHistory, VACANCY, VacatedDoc, withoutVacancies } from './vacancies.ts';

/** A computed value is repeated for each element of an array on its path, so the total needs a bound. */
const MAX_ARRAY_BYTES: number = 64 * MiB;
const LIKELY_KEPT_BYTES = 2048;
/** Work that ends in one of these is too long to repeat. */
const LIMIT_CODES: readonly number[] = [ErrorCode.ExceededMemoryLimit, ErrorCode.BSONObjectTooLarge];

export type Leaf =
  | { readonly kind: 'keep' | 'drop' }
  /** Keeps the field where it is, with another value. */
  | { readonly kind: 'change'; readonly change: (value: Value, root: Doc) => Value }
  | { readonly kind: 'compute'; readonly compute: (root: Doc) => Value | undefined };

export const KEEP: Leaf = { kind: 'keep' };
export const DROP: Leaf = { kind: 'drop' };

export class Branch {
  readonly kind = 'branch';
  readonly children = new Map<string, Branch | Leaf>();
  /** Whether anything below is computed, and so appears even where the document has nothing. */
  computes = false;

  /** Says how the path collides with an earlier one, if it does. An empty branch joins one that is there. */
  add(parts: readonly string[], node: Branch | Leaf, depth = 0): 'under a leaf' | 'taken' | undefined {
    this.computes ||= node.kind === 'compute';
    const existing = this.children.get(parts[depth]);
    if (depth === parts.length - 1) {
      if (existing === undefined) this.children.set(parts[depth], node);
      else if (existing.kind !== 'branch' || node.kind !== 'branch') return 'taken';
      return undefined;
    }
    const child = existing ?? new Branch();
    if (child.kind !== 'branch') return 'under a leaf';
    this.children.set(parts[depth], child);
    return child.add(parts, node, depth + 1);
  }
}

class Reshaping {
  readonly #root: Doc;
  /** Whether fields that the tree does not name stay, and computed ones replace them in place. */
  readonly #keepsOthers: boolean;
  /** What stands in the place of a field that is removed, or computed to be missing. */
  readonly #vacancy: Value | undefined;
  #arrayBytes = 0;

  constructor(root: Doc, keepsOthers: boolean, vacancy?: Value) {
    this.#vacancy = vacancy;
    this.#root = root;
    this.#keepsOthers = keepsOthers;
  }

  fields(branch: Branch, source: Doc): Doc {
    const { buffer } = source;
    const builder = new DocBuilder(
      Math.min(source.byteLength + SPARE_BYTES, this.#keepsOthers ? Infinity : LIKELY_KEPT_BYTES),
    );
    const written = branch.computes ? new Set<Branch | Leaf>() : undefined;
    // Neighbouring fields that stay are copied together, from here.
    let keptFrom = source.start + 4;
    for (let element = keptFrom, end = 0; buffer[element]; element = end) {
      end = skipElement(buffer, element);
      const name = decodeName(buffer, element);
      const child = branch.children.get(name);
      if (child === undefined ? this.#keepsOthers : child.kind === 'keep') continue;
      builder.addRaw(buffer, keptFrom, element);
      keptFrom = end;
      if (child?.kind === 'drop' && this.#keepsOthers) builder.add(name, this.#vacancy);
      if (child === undefined || child.kind === 'drop' || (child.kind === 'compute' && !this.#keepsOthers))
        continue;
      builder.add(
        name,
        this.#field(child, child.kind === 'compute' ? undefined : decodeElement(buffer, element)),
      );
      written?.add(child);
    }
    builder.addRaw(buffer, keptFrom, source.start + source.byteLength - 1);
    if (written === undefined) return builder.finish();
    for (const [name, child] of branch.children) {
      if (!written.has(child)) builder.add(name, this.#field(child, undefined));
    }
    return builder.finish();
  }

  #field(node: Branch | Leaf, value: Value | undefined): Value | undefined {
    const result = this.#value(node, value);
    return result === undefined && node.kind !== 'keep' ? this.#vacancy : result;
  }

  #value(node: Branch | Leaf, value: Value | undefined): Value | undefined {
    if (node.kind === 'compute') return node.compute(this.#root);
    if (node.kind === 'change') return value === undefined ? undefined : node.change(value, this.#root);
    if (node.kind !== 'branch') return undefined;
    if (value instanceof Doc) return this.fields(node, value);
    if (isArray(value)) return this.#elements(node, value);
    if (node.computes) return this.fields(node, Doc.EMPTY);
    return this.#keepsOthers ? value : undefined;
  }

  #elements(branch: Branch, elements: readonly Value[]): Value[] {
    const results: Value[] = [];
    for (const element of elements) {
      const before = this.#arrayBytes;
      const result = this.#value(branch, element);
      if (result !== undefined) results.push(result);
      if (result instanceof Doc) this.#arrayBytes = before + result.byteLength;
      if (this.#arrayBytes > MAX_ARRAY_BYTES) {
        throw new MongoError('BSONObjectTooLarge', `A projected document grew past ${MAX_ARRAY_BYTES} bytes`);
      }
    }
    return results;
  }
}

export type Projection = (document: Doc) => Doc;

function computeInOrder(node: Branch | Leaf, value: Value | undefined, root: Doc): void {
  if (node.kind === 'compute') node.compute(root);
  if (node.kind !== 'branch' || !node.computes) return;
  if (isArray(value)) for (const element of value) computeInOrder(node, element, root);
  else
    for (const [name, child] of node.children)
      computeInOrder(child, value instanceof Doc ? value.get(name) : undefined, root);
}

/** We compute fields in the document's order and MongoDB in the tree's, which shows only in which fault is met first. */
function withFaultsInOrder(project: Projection, tree: Branch): Projection {
  return (document) => {
    try {
      return project(document);
    } catch (error) {
      if (error instanceof MongoError && !LIMIT_CODES.includes(error.code))
        computeInOrder(tree, document, document);
      throw error;
    }
  };
}

export function projectionOf(tree: Branch, keepsOthers: boolean): Projection {
  // Many clients send exactly this. Unlike other names, `_id` cannot occur twice.
  if (keepsOthers && tree.children.size === 1 && tree.children.get('_id')?.kind === 'drop') {
    return (document) => withField(document, '_id', undefined);
  }
  const project: Projection = (document) => new Reshaping(document, keepsOthers).fields(tree, document);
  return tree.computes ? withFaultsInOrder(project, tree) : project;
}

/** As `projectionOf`, for a stage of a pipeline. */
export function stageOf(tree: Branch, keepsOthers: boolean, history: EditHistory): Projection {
  const project = projectionOf(tree, keepsOthers);
  if (tree.computes) history.isEdited = true;
  // MongoDB includes or excludes straight from plain bytes, which leaves no places.
  if (!history.isEdited) return project;
  const names = [...tree.children].flatMap(([name, { kind }]) => (kind === 'keep' ? [] : [name]));
  const marking = history.enlist(names, tree.computes && keepsOthers);
  return (document) => {
    const source = keepsOthers && document instanceof VacatedDoc ? document.marked : document;
    if (source === document && !marking.isNeeded) return project(document);
    const marked = new Reshaping(document, keepsOthers, VACANCY).fields(tree, source);
    return marking.isNeeded ? new VacatedDoc(marked) : withoutVacancies(marked);
  };
}
