// What the operator families have in common.
import type { Doc } from '../../bson/doc.ts';
import { BSON_UNDEFINED, type Regex, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { compileRegex } from '../../regex/regex.ts';
import type { QueryContext } from '../../values/context.ts';
import type { ComparisonOperator, FilterNode } from './filter-tree.ts';

export interface Scope {
  readonly context: QueryContext;
  /**
   * Where the filter stands: on a whole document, on one that an upsert may create, under `$elemMatch`, or in an
   * update's `$pull` or array filter.
   */
  readonly place: 'document' | 'upsert' | 'element' | 'update';
}

/** Parses one operator under a path. `siblings` is the document that holds it. */
export type OperatorParser = (path: string, operand: Value, scope: Scope, siblings: Doc) => FilterNode;
/** Parses an operator that stands in place of a path, such as `$or`. */
export type ClauseParser = (operand: Value, scope: Scope) => FilterNode;

export const ALWAYS: FilterNode = { kind: 'and', children: [] };
export const NEVER: FilterNode = { kind: 'not', child: ALWAYS };

export function badValue(message: string): MongoError {
  return new MongoError('BadValue', message);
}

export function allOf(nodes: readonly FilterNode[]): FilterNode {
  if (nodes.length === 1) return nodes[0];
  const children: FilterNode[] = [];
  for (const node of nodes) {
    if (node.kind === 'and') for (const child of node.children) children.push(child);
    else children.push(node);
  }
  return children.length === 1 ? children[0] : { kind: 'and', children };
}

export function not(child: FilterNode): FilterNode {
  return { kind: 'not', child };
}

export function compareNode(path: string, operator: ComparisonOperator, value: Value): FilterNode {
  if (value === BSON_UNDEFINED) throw badValue('cannot compare to undefined');
  return { kind: 'compare', path, operator, value };
}

export function equalityNode(path: string, value: Value): FilterNode {
  return compareNode(path, '$eq', value);
}

export function regexNode(path: string, regex: Regex): FilterNode {
  compileRegex(regex.pattern, regex.options);
  return { kind: 'regex', path, regex };
}
