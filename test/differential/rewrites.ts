// Ways to put a command to mongod in other terms, by which an exception is confirmed.
import { DateTime } from '../../proxy/bson/value.ts';
import { entriesOf, isObject, mapTree } from './tree.ts';

/** The fields below which `$mod` is the query operator. */
const FILTER_HOLDERS = [
  'filter',
  'query',
  'q',
  'arrayFilters',
  '$match',
  '$elemMatch',
  '$pull',
  'restrictSearchWithMatch',
];

/** Makes a translation of one operator or stage from a function of its argument. */
export function translating(names, translate) {
  return (node, ancestors) => {
    const holder = ancestors.findLast((key) => key === '$expr' || FILTER_HOLDERS.includes(key));
    const isExpression = holder === undefined || holder === '$expr';
    const [[name, argument] = [], ...others] = (isObject(node) && entriesOf(node)) || [];
    return (
      (names.includes(name) && others.length === 0 ? translate(argument, name, isExpression) : undefined) ??
      node
    );
  };
}

/** Makes a translation that corrects what one window function gives, in a stage after it. */
export function afterWindow(name, correct) {
  const corrections = (stage) =>
    (entriesOf(stage?.$setWindowFields?.output) ?? []).flatMap(([field, call]) =>
      call?.[name] === undefined ? [] : { $set: { [field]: correct(`$${field}`) } },
    );
  return (node) => (Array.isArray(node) ? node.flatMap((stage) => [stage, ...corrections(stage)]) : node);
}

export const withValues = (vars, body) => ({ $let: { vars, in: body } });
export const isOfType = (value, ...types) => ({ $in: [{ $type: value }, types] });

export function emptyAsLiteral(spec) {
  if (!isObject(spec) || entriesOf(spec)[0]?.[0][0] === '$') return spec;
  const literal = (value) =>
    isObject(value) && entriesOf(value).length === 0 ? { $literal: {} } : emptyAsLiteral(value);
  return Object.fromEntries(entriesOf(spec).map(([name, value]) => [name, literal(value)]));
}

export function inSixDigits(value) {
  const asDouble = { $convert: { input: value, to: 'double', onError: 0 } };
  return { $convert: { input: { $toLower: asDouble }, to: { $type: value }, onError: value } };
}

export const only = (argument) => (Array.isArray(argument) && argument.length === 1 ? argument[0] : argument);

/** The command with each stage of this name replaced by those that `replace` makes of its argument. */
export function replacingStage(command, name, replace) {
  return mapTree(command, (node) =>
    Array.isArray(node)
      ? node.flatMap((stage) => (isObject(stage?.[name]) ? replace(stage[name]) : [stage]))
      : node,
  );
}

/** Stages that give what `stage` makes of the documents in an array, with nothing kept from the array before. */
export function forEach(documents, stage) {
  // `$documents` would be shorter, but is refused within a facet.
  const source = [
    { $limit: 1 },
    { $replaceWith: { each: '$$documents' } },
    { $unwind: '$each' },
    { $replaceWith: '$each' },
  ];
  return [
    { $lookup: { from: 'c', let: { documents }, pipeline: [...source, stage], as: 'made' } },
    { $unwind: '$made' },
    { $replaceWith: '$made' },
  ];
}

/** A copy of the value, to some depth, in which no removed field has a place. */
export function rebuilt(value, depth) {
  if (depth === 0) return value;
  const fields = {
    $map: { input: { $objectToArray: value }, in: { k: '$$this.k', v: rebuilt('$$this.v', depth - 1) } },
  };
  const items = { $map: { input: value, in: rebuilt('$$this', depth - 1) } };
  return {
    $cond: [
      isOfType(value, 'object'),
      { $arrayToObject: fields },
      { $cond: [{ $isArray: value }, items, value] },
    ],
  };
}

/** Cuts the milliseconds off a date operand that is computed and lies before 1970. */
export function inWholeSeconds(node, names) {
  const isOperand = /^\$date(Add|Subtract|Trunc|Diff)$/.test(names.at(-2)) && /date$/i.test(names.at(-1));
  if (!isOperand || !isObject(node)) return node;
  const isEarly = { $and: [isOfType('$$p', 'date'), { $lt: ['$$p', new DateTime(0n)] }] };
  const cut = { $subtract: ['$$p', { $mod: [{ $toLong: '$$p' }, 1000] }] };
  return withValues({ p: node }, { $cond: [isEarly, cut, '$$p'] });
}
