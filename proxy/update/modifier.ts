// What an update operator does at one path, and what it can see while it does so.
import { doc } from '../bson/builder.ts';
import { Doc } from '../bson/doc.ts';
import { formatValue } from '../bson/format.ts';
import { Binary, typeOf, type Value } from '../bson/value.ts';
import type { QueryContext } from '../values/context.ts';

export interface Target {
  /** The whole document, before any change. */
  readonly original: Doc;
  readonly isInsert: boolean;
  /** Whether the path to the value passes through an array. */
  readonly isInArray: boolean;
}

export interface Modifier {
  readonly kind: 'modifier';
  /** Gives the new value, `current` itself for no change, or undefined to remove the field. */
  apply(current: Value | undefined, target: Target): Value | undefined;
  /** It creates nothing, yet a path that runs into a plain value is an error. */
  readonly needsViablePath?: boolean;
  /** At the source of a `$rename`, the first part of its destination. */
  readonly movesTo?: string;
}

/** Parses one `path: operand` of an operator. Only `$rename` gives nothing, and uses `addAt` for its two paths. */
export type ModifierParser = (
  operand: Value,
  path: string,
  context: QueryContext,
  addAt: (path: string, modifier: Modifier) => void,
) => Modifier | undefined;

export type ModifierTable = Readonly<Record<string, ModifierParser>>;

export function modifier(apply: Modifier['apply'], needsViablePath = false): Modifier {
  return { kind: 'modifier', apply, needsViablePath };
}

/** Whether storing one in place of the other would change no byte. */
export function isIdentical(left: Value | undefined, right: Value): boolean {
  if (left === right) return true;
  if (typeof left !== 'object' || typeof right !== 'object' || typeOf(left) !== typeOf(right)) return false;
  if (left instanceof Binary && right instanceof Binary) {
    return (
      left.subtype === right.subtype && left.bytes[0] === right.bytes[0] && left.bytes.equals(right.bytes)
    );
  }
  if (left instanceof Doc && right instanceof Doc) return left.bytes().equals(right.bytes());
  return doc({ value: left })
    .bytes()
    .equals(doc({ value: right }).bytes());
}

export function replaceIfDifferent(current: Value | undefined, value: Value): Value | undefined {
  return isIdentical(current, value) ? current : value;
}

/** Names the document in an error message. */
export function describe({ original }: Target): string {
  return original.has('_id') ? `{_id: ${formatValue(original.get('_id'))}}` : '{no id}';
}
