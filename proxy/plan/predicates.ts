// What a filter requires of each path, and what that allows an index to do.
import type { Index } from '../catalog/indexes/index.ts';
import type { FilterNode, PathNode } from '../query/tree/filter-tree.ts';
import { type Collation, isSameCollation } from '../values/collation.ts';
import { type Bounds, boundsOf, contains, includesNull, isCollatable, isPoint } from './intervals.ts';

/** Something that holds for every matching document. */
export interface Predicate {
  readonly path: string;
  readonly node: PathNode;
  readonly bounds: Bounds | undefined;
  /** False inside `$elemMatch`, which asks more than its parts do. */
  readonly isTopLevel: boolean;
}

/** A filter as the planner sees it: all of `conjuncts` must hold. */
export interface Conjunction {
  readonly conjuncts: readonly FilterNode[];
  readonly predicates: readonly Predicate[];
  readonly collation: Collation | undefined;
  /** The whole filter, if this is only the part that may give bounds. */
  readonly whole?: Conjunction;
}

function conjunctsOf(node: FilterNode): readonly FilterNode[] {
  return node.kind === 'and' ? node.children : [node];
}

function gather(root: FilterNode, parentPath: string | undefined, predicates: Predicate[]): void {
  for (const node of conjunctsOf(root)) {
    if (!('path' in node)) continue;
    let path = node.path;
    if (parentPath !== undefined) path = path === '' ? parentPath : `${parentPath}.${path}`;
    predicates.push({ path, node, bounds: boundsOf(node), isTopLevel: parentPath === undefined });
    // An `$elemMatch` right inside another looks into a nested array, which an index holds whole.
    if (node.kind === 'elemMatch' && node.path !== '') gather(node.child, path, predicates);
  }
}

export function conjunctionOf(root: FilterNode, collation: Collation | undefined): Conjunction {
  const predicates: Predicate[] = [];
  gather(root, undefined, predicates);
  return { conjuncts: conjunctsOf(root), predicates, collation };
}

/** A filter that tells the planner nothing. */
export function opaqueConjunction(root: FilterNode, collation: Collation | undefined): Conjunction {
  return { conjuncts: [{ kind: 'and', children: [root] }], predicates: [], collation };
}

/** Under a collation, strings bound an index only by equality, and only if the index shares it. */
export function suitsCollations(bounds: Bounds, index: Index, collation: Collation | undefined): boolean {
  if (collation === undefined && index.collation === undefined) return true;
  const isShared = isSameCollation(collation, index.collation);
  return bounds.intervals.every((interval) => !isCollatable(interval.low) || (isShared && isPoint(interval)));
}

export function needsPresence({ node, bounds }: Predicate): boolean {
  if (bounds !== undefined) return !includesNull(bounds);
  return node.kind !== 'compare' && node.kind !== 'in';
}

function impliesLeaf(predicate: Predicate, goal: PathNode, index: Index, query: Conjunction): boolean {
  const { node, bounds, path, isTopLevel } = predicate;
  if (!isTopLevel || path !== goal.path) return false;
  if (goal.kind === 'exists') return needsPresence(predicate);
  if (goal.kind === 'type')
    return node.kind === 'type' && node.types.every((type) => goal.types.includes(type));
  if (goal.kind === 'compare' && goal.operator === '$eq' && goal.value === null) {
    return node.kind === 'compare' && node.operator === '$eq' && node.value === null;
  }
  const allowed = boundsOf(goal);
  if (bounds === undefined || !allowed?.isExact) return false;
  const isComparable = [bounds, allowed].every((side) => suitsCollations(side, index, query.collation));
  return isComparable && contains(allowed.intervals, bounds.intervals);
}

/** Whether every document that matches `query` matches `goal`, a part of the index's partial filter. */
export function implies(query: Conjunction, goal: FilterNode, index: Index): boolean {
  if (goal.kind === 'and') return goal.children.every((child) => implies(query, child, index));
  if (goal.kind === 'or' && goal.children.some((child) => implies(query, child, index))) return true;
  if ('path' in goal && query.predicates.some((predicate) => impliesLeaf(predicate, goal, index, query))) {
    return true;
  }
  return query.conjuncts.some(
    (node) =>
      node.kind === 'or' &&
      node.children.every((branch) => implies(conjunctionOf(branch, query.collation), goal, index)),
  );
}
