// A filter as MongoDB runs it. The order of its conditions shows in which of them gives the positional `$` its
// position, and in whether a faulty `$expr` is reached.
import { type Collator, compareStrings, valuesEqual } from '../bson/compare.ts';
import type { Doc } from '../bson/doc.ts';
import { schemaForm } from './schema-form.ts';
import type { FilterNode } from './tree/filter-tree.ts';
import { ALWAYS, allOf, NEVER, not } from './tree/nodes.ts';

const ORDER: readonly string[] =
  `and or elemMatch $size $eq $lte $lt $gt $gte regex $mod exists in $bitsAllSet
  $bitsAllClear $bitsAnySet $bitsAnyClear not nor type $expr $sampleRate keyword`.split(/\s+/);

function compareNodes(left: FilterNode, right: FilterNode): number {
  const rankOf = (node: FilterNode): number => ORDER.indexOf('operator' in node ? node.operator : node.kind);
  const pathOf = (node: FilterNode): string => ('path' in node ? node.path : '');
  return rankOf(left) - rankOf(right) || compareStrings(pathOf(left), pathOf(right));
}

function isAlways(node: FilterNode): boolean {
  return node.kind === 'and' && node.children.length === 0;
}

function disjunction(branches: readonly FilterNode[]): FilterNode {
  const children = branches.flatMap((node) =>
    node.kind === 'or' ? node.children : node === NEVER ? [] : [node],
  );
  if (children.some(isAlways)) return ALWAYS;
  return children.length > 1 ? { kind: 'or', children: children.sort(compareNodes) } : (children[0] ?? NEVER);
}

function denial(branches: readonly FilterNode[]): FilterNode {
  const children = branches.filter((node) => node !== NEVER);
  if (children.length < 2) return children.length === 0 ? ALWAYS : not(children[0]);
  return children.some(isAlways) ? NEVER : { kind: 'nor', children: children.sort(compareNodes) };
}

export function normalForm(node: FilterNode, collator: Collator | undefined): FilterNode {
  if (node.kind === 'in') {
    const { path, values, regexes } = node;
    if (values.length === 0 && regexes.length === 1) return { kind: 'regex', path, regex: regexes[0] };
    const isOneValue = values.length > 0 && values.every((value) => valuesEqual(value, values[0], collator));
    return isOneValue && regexes.length === 0
      ? { kind: 'compare', operator: '$eq', path, value: values[0] }
      : node;
  }
  if (node.kind === 'documentTest' && node.operator === '$jsonSchema')
    return normalForm(schemaForm(node.operand as Doc), collator);
  if (!('children' in node)) return node;
  const children = node.children.map((child) => normalForm(child, collator));
  if (node.kind === 'or') return disjunction(children);
  if (node.kind === 'nor') return denial(children);
  if (children.includes(NEVER)) return NEVER;
  const flat = allOf(children);
  return flat.kind === 'and' ? { kind: 'and', children: flat.children.toSorted(compareNodes) } : flat;
}
