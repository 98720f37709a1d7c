// A parsed filter. `$ne`, `$nin` and `$exists: false` become a `not` over the plain form, `$all` an `and` of
// equalities. Nested `and`s are flattened, an `and` or `or` of one child is that child, and the empty filter is
// an `and` of none.
import type { Doc } from '../../bson/doc.ts';
import type { Regex, Value } from '../../bson/value.ts';

export type ComparisonOperator = '$eq' | '$lt' | '$lte' | '$gt' | '$gte';

interface LogicalNode {
  readonly kind: 'and' | 'or' | 'nor';
  readonly children: readonly FilterNode[];
}

interface NotNode {
  readonly kind: 'not';
  readonly child: FilterNode;
}

/** Matches only values of the operand's type rank, unless that is MinKey or MaxKey. Null matches missing. */
export interface CompareNode {
  readonly kind: 'compare';
  readonly path: string;
  readonly operator: ComparisonOperator;
  readonly value: Value;
}

interface InNode {
  readonly kind: 'in';
  readonly path: string;
  /** As given, less the regular expressions: unsorted, and may repeat. */
  readonly values: readonly Value[];
  readonly regexes: readonly Regex[];
}

interface RegexNode {
  readonly kind: 'regex';
  readonly path: string;
  readonly regex: Regex;
}

interface ExistsNode {
  readonly kind: 'exists';
  readonly path: string;
}

interface TypeNode {
  readonly kind: 'type';
  readonly path: string;
  readonly types: readonly number[];
}

interface ElemMatchNode {
  readonly kind: 'elemMatch';
  readonly path: string;
  /** For `object` the child's paths start at the element; for `value` they are empty and mean the element. */
  readonly of: 'object' | 'value';
  readonly child: FilterNode;
}

/** `$size`, `$mod` and the bit tests. None matches a missing field. */
interface ValueTestNode {
  readonly kind: 'valueTest';
  readonly path: string;
  readonly operator: string;
  readonly operand: Value;
  readonly test: (value: Value) => boolean;
}

/** `$expr`, `$jsonSchema` and the others that look at the whole document. */
export interface DocumentTestNode {
  readonly kind: 'documentTest';
  readonly operator: string;
  readonly operand: Value;
  readonly test: (document: Doc, details?: { position: number | undefined }) => boolean;
}

export type PathNode =
  CompareNode | InNode | RegexNode | ExistsNode | TypeNode | ElemMatchNode | ValueTestNode;
export type FilterNode = LogicalNode | NotNode | PathNode | DocumentTestNode;
