// MongoDB refuses the hint of a wildcard index that it cannot narrow, also where ours could be.
import { Doc } from '../bson/doc.ts';
import { isArray, type Value } from '../bson/value.ts';
import type { FilterNode } from '../query/tree/filter-tree.ts';
import { ALWAYS, allOf } from '../query/tree/nodes.ts';

/** The index has no key for a document or an array, unless it is empty. */
function hasKey(value: Value): boolean {
  return value instanceof Doc ? value.isEmpty : !isArray(value) || value.length === 0;
}

function narrows(node: FilterNode): boolean {
  if (node.kind === 'compare') {
    const { operator, value } = node;
    return operator === '$eq' ? hasKey(value) : !(value instanceof Doc || isArray(value));
  }
  if (node.kind === 'in') return node.values.every(hasKey);
  if (node.kind === 'valueTest') return node.operator === '$mod';
  if (node.kind === 'and') return node.children.every(narrows);
  if (node.kind === 'elemMatch') return node.of === 'value' && narrows(node.child);
  return node.kind === 'regex' || node.kind === 'type' || node.kind === 'exists';
}

/** The filter less the conditions that MongoDB does not use. It matches at least as much. */
export function narrowingPart(node: FilterNode): FilterNode {
  if (node.kind === 'and') return allOf(node.children.map(narrowingPart));
  if (node.kind === 'or') return { kind: 'or', children: node.children.map(narrowingPart) };
  if (node.kind === 'elemMatch' && node.of === 'object') return { ...node, child: narrowingPart(node.child) };
  return narrows(node) ? node : ALWAYS;
}
