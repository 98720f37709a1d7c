import { MiB } from '../../storage/platform/units.ts';
import { valuesEqual } from '../bson/compare.ts';
import { Doc } from '../bson/doc.ts';
import { formatValue } from '../bson/format.ts';
import { isNumeric, toNumber } from '../bson/numbers.ts';
import type { Collection } from '../catalog/collection.ts';
import type { Index } from '../catalog/indexes/index.ts';
import { MongoError } from '../errors.ts';
import type { Filter } from '../query/filter.ts';
import { compileSort, type Sort } from '../values/sort.ts';
import { type AccessPath, collectionPath, indexPath } from './access-path.ts';
import { type Candidate, candidateOf, holdsAllMatches, scoreOf } from './candidate.ts';
import { isCollatable } from './intervals.ts';
import { type Conjunction, conjunctionOf, opaqueConjunction } from './predicates.ts';
import { collationOf, type Hint, type Query } from './query.ts';
import { narrowingPart } from './wildcard-hint.ts';

/** Planning cannot pause, and its ranges stay in memory. Past either limit the filter is left to a scan, which can. */
const MAX_PLANNED_FILTER_BYTES: number = 2 * MiB;
const MAX_UNION_RANGES = 200_000;

export interface Plan {
  /** Read one after another. Several serve the branches of an `$or`; none, a collection that does not exist. */
  readonly paths: readonly AccessPath[];
  /** What each document read must still match. */
  readonly residual: Filter | undefined;
  /** Set when the paths do not give the order asked for. */
  readonly sort: Sort | undefined;
  readonly isIdLookup?: boolean;
}

/** The direction of `{ $natural: 1 | -1 }`, as a sort or a hint. */
export function naturalDirection(spec: Hint | undefined): 1 | -1 | undefined {
  const direction = spec instanceof Doc ? spec.get('$natural') : undefined;
  if (direction === undefined) return undefined;
  const number = isNumeric(direction) ? toNumber(direction) : 0;
  if ((number === 1 || number === -1) && (spec as Doc).names().length === 1) return number;
  throw new MongoError('BadValue', `$natural must stand alone and be 1 or -1, not ${formatValue(spec)}`);
}

function hintedIndex(collection: Collection, hint: Hint): Index {
  const found = collection.indexes.filter(
    (index) =>
      !index.isHidden &&
      (typeof hint === 'string' ? index.name === hint : valuesEqual(index.keyPattern, hint)),
  );
  if (found.length === 1) return found[0];
  if (found.length === 0)
    throw new MongoError('BadValue', 'hint provided does not correspond to an existing index');
  throw new MongoError('IndexNotFound', 'Hint matched multiple indexes, must hint by index name');
}

function encodeLimit(index: Index, limit: Doc | undefined): Buffer | undefined {
  if (limit === undefined) return undefined;
  if (index.wildcard !== undefined || !valuesEqual(limit.names(), index.keyPattern.names())) {
    throw new MongoError(51174, 'The index chosen is not consistent with the fields of min() and max()');
  }
  const values = limit.entries().map(([, value]) => value);
  if (index.collation !== undefined && values.some(isCollatable)) {
    throw new MongoError('BadValue', 'min() and max() cannot bound strings in an index with a collation');
  }
  return index.encode(values);
}

function minMaxPlan(index: Index, query: Query, sort: Sort | undefined): Plan {
  const { min, max, filter, context } = query;
  if (min !== undefined && max !== undefined && !valuesEqual(min.names(), max.names())) {
    throw new MongoError(51176, 'min and max must have the same field names');
  }
  const [start, end] = [min, max].map((limit) => encodeLimit(index, limit));
  if (start !== undefined && end !== undefined && start.compare(end) >= 0) {
    throw new MongoError(
      51175,
      'The value provided for min() does not come before the value provided for max()',
    );
  }
  const { sortDirection } = candidateOf(index, opaqueConjunction(filter.root, collationOf(context)), sort);
  const path = { index, ranges: [{ start, end }], direction: sortDirection ?? 1, bounds: [] };
  return { paths: [path], residual: filter, sort: sortDirection === undefined ? sort : undefined };
}

function bestCandidate(
  indexes: readonly Index[],
  query: Conjunction,
  sort: Sort | undefined,
): Candidate | undefined {
  let best: Candidate | undefined;
  let bestScore = 0;
  for (const index of indexes) {
    if (index.isHidden || !holdsAllMatches(index, query)) continue;
    const candidate = candidateOf(index, query, sort);
    const score = scoreOf(candidate);
    if (score > bestScore) [best, bestScore] = [candidate, score];
  }
  return best;
}

/** A path for each branch of some `$or`, if every branch has an index. */
function unionPaths(indexes: readonly Index[], query: Conjunction): AccessPath[] | undefined {
  for (const node of query.conjuncts) {
    if (node.kind !== 'or') continue;
    const candidates = node.children
      .map((branch) => bestCandidate(indexes, conjunctionOf(branch, query.collation), undefined))
      .filter((candidate): candidate is Candidate => candidate !== undefined && candidate.bounds.length > 0);
    const rangeCount = candidates.reduce((sum, candidate) => sum + candidate.rangeCount, 0);
    if (candidates.length === node.children.length && rangeCount <= MAX_UNION_RANGES)
      return candidates.map(indexPath);
  }
  return undefined;
}

function candidatePlan(candidate: Candidate, filter: Filter, sort: Sort | undefined): Plan {
  return {
    paths: [indexPath(candidate)],
    residual: candidate.isExact ? undefined : filter,
    sort: candidate.sortDirection === undefined ? sort : undefined,
  };
}

function scanPlan(direction: 1 | -1, filter: Filter, sort: Sort | undefined): Plan {
  return { paths: [collectionPath(direction)], residual: filter.source.isEmpty ? undefined : filter, sort };
}

/** `{ _id: value }`, the commonest filter, needs no planning: no `_id` is an array or missing. */
function idPlan({ idIndex: index }: Collection, { root }: Filter): Plan | undefined {
  if (index === undefined || root.kind !== 'compare' || root.path !== '_id' || root.operator !== '$eq')
    return undefined;
  const path: AccessPath = { index, ranges: [{ key: index.encode([root.value]) }], direction: 1, bounds: [] };
  return { paths: [path], residual: undefined, sort: undefined, isIdLookup: true };
}

/** Undefined if none of the indexes is of use. */
function indexPlan(
  indexes: readonly Index[],
  query: Conjunction,
  filter: Filter,
  sort: Sort | undefined,
): Plan | undefined {
  const best = bestCandidate(indexes, query, sort);
  const union = best === undefined || best.bounds.length === 0 ? unionPaths(indexes, query) : undefined;
  if (union !== undefined) return { paths: union, residual: filter, sort };
  return best && candidatePlan(best, filter, sort);
}

/** Any index but a wildcard can be read whole when the query gives it no bounds. */
function hintedPlan(index: Index, query: Conjunction, filter: Filter, sort: Sort | undefined): Plan {
  if (index.wildcard === undefined) return candidatePlan(candidateOf(index, query, sort), filter, sort);
  const plan = indexPlan([index], query, filter, sort);
  if (plan !== undefined) return plan;
  throw new MongoError('NoQueryExecutionPlans', 'The hinted wildcard index cannot answer this query');
}

export function planQuery(collection: Collection | undefined, query: Query): Plan {
  const { filter, context, hint } = query;
  const sortsNaturally = naturalDirection(query.sort);
  const sort = query.sort === undefined || sortsNaturally ? undefined : compileSort(query.sort, context);
  const hintsNaturally = naturalDirection(hint);
  if (collection === undefined) return { paths: [], residual: undefined, sort: undefined };
  if (sortsNaturally && hint !== undefined && hintsNaturally !== sortsNaturally) {
    throw new MongoError('BadValue', 'A $natural sort takes no hint but $natural in the same direction');
  }
  const index = hint === undefined || hintsNaturally ? undefined : hintedIndex(collection, hint);
  if (query.min !== undefined || query.max !== undefined) {
    if (index !== undefined) return minMaxPlan(index, query, sort);
    throw new MongoError(51173, 'When using min()/max() a hint of which index to use must be provided');
  }
  const direction = hintsNaturally ?? sortsNaturally;
  if (direction !== undefined) return scanPlan(direction, filter, sort);
  const collation = collationOf(context);
  const isPlain = index === undefined && collation === undefined && collection.collation === undefined;
  const byId = isPlain ? idPlan(collection, filter) : undefined;
  if (byId !== undefined) return byId;
  const isSmall = filter.source.byteLength <= MAX_PLANNED_FILTER_BYTES;
  const conjunction = (isSmall ? conjunctionOf : opaqueConjunction)(filter.root, collation);
  if (isSmall && index?.wildcard !== undefined) {
    const part = conjunctionOf(narrowingPart(filter.normalForm()), collation);
    return hintedPlan(index, { ...part, whole: conjunction }, filter, sort);
  }
  if (index !== undefined) return hintedPlan(index, conjunction, filter, sort);
  return indexPlan(collection.indexes, conjunction, filter, sort) ?? scanPlan(1, filter, sort);
}
