// How well one index serves a query.
import { Doc } from '../bson/doc.ts';
import { hasPosition, type Index } from '../catalog/indexes/index.ts';
import type { Sort } from '../values/sort.ts';
import { type Interval, includesNull, intersect, isPoint, point } from './intervals.ts';
import { type Conjunction, implies, needsPresence, type Predicate, suitsCollations } from './predicates.ts';

/** `$in` lists multiply. Past this many combinations, further fields are left to the filter. */
const MAX_RANGES = 4096;

export interface Candidate {
  readonly index: Index;
  /** For the first few fields. All but the last hold only points. */
  readonly bounds: readonly (readonly Interval[])[];
  readonly rangeCount: number;
  /** Every entry inside the bounds matches the whole filter. */
  readonly isExact: boolean;
  /** The direction of scan that gives the order asked for, if there is one. */
  readonly sortDirection: 1 | -1 | undefined;
}

interface FieldBounds {
  readonly intervals: readonly Interval[];
  /** How many of the filter's conjuncts the intervals answer in full. */
  readonly answeredCount: number;
}

function concerns(predicate: Predicate, index: Index, field: number): boolean {
  const { path } = index.fields[field];
  return predicate.path === path && !(index.isMultikey(field) && hasPosition(path));
}

function fieldBounds(index: Index, field: number, query: Conjunction): FieldBounds | undefined {
  // Two predicates on an array may be met by two elements, so only one of them can bound the index.
  const isLoose = index.isMultikey(field) || index.collation !== undefined;
  let intervals: readonly Interval[] | undefined;
  let answeredCount = 0;
  for (const predicate of query.predicates) {
    const { bounds } = predicate;
    if (bounds === undefined || !concerns(predicate, index, field)) continue;
    if (!suitsCollations(bounds, index, query.collation)) continue;
    if (index.isSparse && index.multikeyMask !== 0 && includesNull(bounds)) continue;
    if (intervals === undefined) intervals = bounds.intervals;
    else if (!isLoose) intervals = intersect(intervals, bounds.intervals);
    else if (bounds.intervals.every(isPoint)) intervals = bounds.intervals;
    if (!isLoose && bounds.isExact && predicate.isTopLevel) answeredCount++;
  }
  return intervals && { intervals, answeredCount };
}

function sortDirectionOf(index: Index, bounds: Candidate['bounds'], sort: Sort): 1 | -1 | undefined {
  const isFixed = (field: number): boolean => bounds[field]?.length === 1 && isPoint(bounds[field][0]);
  let direction: 1 | -1 | undefined;
  let nextField = 0;
  for (const { path, descending } of sort.fields) {
    const field = index.fields.findIndex((candidate) => candidate.path === path);
    if (field < 0 || index.isMultikey(field)) return undefined;
    if (isFixed(field)) continue;
    while (isFixed(nextField)) nextField++;
    const wanted = descending === index.fields[field].isDescending ? 1 : -1;
    if (field !== nextField++ || (direction ?? wanted) !== wanted) return undefined;
    direction = wanted;
  }
  return direction ?? 1;
}

/** A wildcard index has no key for a missing field or a whole document, nor for an element by its position. */
function suitsWildcard({ path, bounds }: Predicate, index: Index, query: Conjunction): boolean {
  if (bounds === undefined || !index.wildcard?.covers(path) || hasPosition(path)) return false;
  const findsLeaves = !includesNull(bounds) && !bounds.intervals.some(({ low }) => low instanceof Doc);
  return findsLeaves && suitsCollations(bounds, index, query.collation);
}

function wildcardCandidate(index: Index, query: Conjunction): Candidate {
  const usable = query.predicates.filter((predicate) => suitsWildcard(predicate, index, query));
  const best = usable.find(({ bounds }) => bounds?.intervals.every(isPoint)) ?? usable.at(0);
  const bounds = best?.bounds === undefined ? [] : [[point(best.path)], best.bounds.intervals];
  return { index, bounds, rangeCount: bounds.at(-1)?.length ?? 1, isExact: false, sortDirection: undefined };
}

export function candidateOf(index: Index, query: Conjunction, sort: Sort | undefined): Candidate {
  if (index.wildcard !== undefined) return wildcardCandidate(index, query);
  const bounds: (readonly Interval[])[] = [];
  let answeredCount = 0;
  let rangeCount = 1;
  let hasArrayField = false;
  for (let field = 0; field < index.fields.length; field++) {
    // An entry holds the values of one element, and a filter may find its two values in two.
    if (hasArrayField && index.isMultikey(field)) break;
    const found = fieldBounds(index, field, query);
    if (found === undefined) break;
    const { length } = found.intervals;
    if (field > 0 && length > 1 && rangeCount * length > MAX_RANGES) break;
    bounds.push(found.intervals);
    rangeCount *= length;
    answeredCount += found.answeredCount;
    hasArrayField ||= index.isMultikey(field);
    if (!found.intervals.every(isPoint)) break;
  }
  const hasOrder = sort !== undefined && query.collation === undefined && index.collation === undefined;
  return {
    index,
    bounds,
    rangeCount,
    isExact: answeredCount === query.conjuncts.length,
    sortDirection: hasOrder ? sortDirectionOf(index, bounds, sort) : undefined,
  };
}

/** Whether the index has an entry for every document that can match. */
export function holdsAllMatches(index: Index, query: Conjunction): boolean {
  if (index.partialFilter !== undefined)
    return implies(query.whole ?? query, index.partialFilter.root, index);
  if (!index.isSparse) return true;
  return index.fields.some((_, field) =>
    query.predicates.some((predicate) => concerns(predicate, index, field) && needsPresence(predicate)),
  );
}

/** There are no statistics: more fields bound is better, and equality is better than a range. Zero is useless. */
export function scoreOf({ index, bounds, isExact, sortDirection }: Candidate): number {
  // The path in a wildcard index's key narrows nothing, and an index on the field itself is better.
  if (index.wildcard !== undefined) return bounds.length === 0 ? 0 : bounds[1].every(isPoint) ? 13 : 7;
  let score = 0;
  let pointFields = 0;
  for (const intervals of bounds) {
    const isEquality = intervals.every(isPoint);
    if (isEquality) pointFields++;
    score += !isEquality ? 8 : intervals.length > 1 ? 14 : 16;
  }
  if (index.isUnique && pointFields === index.fields.length) score += 1000;
  if (sortDirection !== undefined) score += 4;
  if (isExact && score > 0) score += 2;
  return index.isSparse || index.partialFilter !== undefined ? score + 1 : score;
}
