// Filters, sorts, projections and indexes.
import { Binary } from '../../../proxy/bson/value.ts';
import { Expressions } from './expressions.ts';
import { collation, ELEMENT_TYPES, field, path, REGEXES, regex, value } from './values.ts';

const TYPES = [
  'int',
  'long',
  'double',
  'decimal',
  'number',
  'string',
  'array',
  'object',
  'null',
  'bool',
  'date',
];
const RANGES = ['$gt', '$gte', '$lt', '$lte'];

function operand(dice, type) {
  if (dice.chance(0.12)) return dice.pick([null, null, [], value(dice)]);
  return value(dice, dice.chance(0.8) ? (ELEMENT_TYPES[type] ?? type) : type);
}

function elementCondition(dice, type, depth) {
  if (type !== 'objects' && dice.chance(0.8)) return operators(dice, ELEMENT_TYPES[type] ?? 'any', depth);
  return elementFilter(dice, depth);
}

export function elementFilter(dice, depth = 1, prefix = '') {
  if (depth > 0 && dice.chance(0.1))
    return { [dice.pick(['$or', '$and', '$nor'])]: dice.list(1, 2, () => elementFilter(dice, 0, prefix)) };
  return dice.object(1, 2, () => {
    const [name, type] = dice.pick(Object.entries({ n: 'number', s: 'string', a: 'numbers', 0: 'any' }));
    return [prefix + name, condition(dice, type, depth)];
  });
}

function operator(dice, type, depth) {
  const item = () => (dice.chance(0.05) ? regex(dice) : operand(dice, type));
  const isArray = type in ELEMENT_TYPES;
  const inner = () => ({ $elemMatch: elementCondition(dice, type, depth - 1) });
  const mask = () => dice.pick([dice.between(0, 7), 5n, [0, 2], [], [63, 70], new Binary(0, Buffer.of(5))]);
  return dice.weighted([
    [8, () => ({ [dice.pick(RANGES)]: operand(dice, type) })],
    [3, () => ({ [dice.pick(['$eq', '$ne'])]: operand(dice, type) })],
    [4, () => ({ [dice.pick(['$in', '$in', '$nin'])]: dice.list(0, 4, item) })],
    [2, () => ({ $exists: dice.pick([true, true, false, 0, 1, null]) })],
    [
      2,
      () => ({
        $type: dice.chance(0.7) ? dice.pick(TYPES) : dice.list(1, 2, () => dice.pick([...TYPES, 6, 16, -1])),
      }),
    ],
    [isArray ? 2 : 0.3, () => ({ $size: dice.between(0, 3) })],
    [isArray ? 2 : 0.3, () => ({ $all: dice.list(0, 2, depth > 0 && dice.chance(0.2) ? inner : item) })],
    [depth > 0 ? (isArray ? 5 : 0.5) : 0, inner],
    [depth > 0 ? 2 : 0, () => ({ $not: dice.chance(0.15) ? regex(dice) : operators(dice, type, depth - 1) })],
    [type.startsWith('string') ? 4 : 0.3, () => regexOperator(dice)],
    [
      1,
      () => ({ $mod: [dice.chance(0.7) ? dice.between(1, 3) : value(dice, 'number'), value(dice, 'int')] }),
    ],
    [1, () => ({ [`$bits${dice.pick(['All', 'Any'])}${dice.pick(['Set', 'Clear'])}`]: mask() })],
  ])();
}

function regexOperator(dice) {
  if (dice.chance(0.3)) return { $regex: regex(dice) };
  return { $regex: dice.pick(REGEXES), $options: dice.maybe(0.4, () => dice.pick(['i', 'm', 'sx'])) };
}

export function operators(dice, type, depth = 2) {
  return Object.assign({}, ...dice.list(1, dice.pick([1, 1, 2]), () => operator(dice, type, depth)));
}

export function condition(dice, type, depth = 2) {
  if (dice.chance(0.7)) return operators(dice, type, depth);
  return type.startsWith('string') && dice.chance(0.3) ? regex(dice) : operand(dice, type);
}

export function schema(dice, depth = 2) {
  const inner = () => schema(dice, depth - 1);
  const name = () => (dice.chance(0.15) ? path(dice) : dice.pick(['n', 's', 'a', 'o', 'r', 'x', 't']));
  const count = () => dice.between(0, 3);
  const keywords = [
    () => ({ bsonType: dice.chance(0.7) ? dice.pick(TYPES) : ['string', 'number', 'array'] }),
    () => ({ type: dice.pick(['object', 'array', 'number', 'string', 'boolean', 'null']) }),
    () => ({ required: [name()] }),
    () => ({ enum: [value(dice), dice.pick([1, 'a', null])] }),
    () => ({ minimum: value(dice, 'number'), exclusiveMinimum: dice.maybe(0.3, () => true) }),
    () => ({ maximum: value(dice, 'number'), exclusiveMaximum: dice.maybe(0.3, () => true) }),
    () => ({ multipleOf: value(dice, 'number') }),
    () => ({ [dice.pick(['min', 'max']) + dice.pick(['Length', 'Items', 'Properties'])]: count() }),
    () => ({ pattern: dice.pick(REGEXES) }),
    () => ({ uniqueItems: dice.chance(0.8) }),
    () => ({ dependencies: { [name()]: [name()] } }),
  ];
  const nesting = [
    ...Array(6).fill(() => ({ properties: dice.object(1, 2, () => [name(), inner()]) })),
    () => ({ patternProperties: { '^[a-n]': inner() }, additionalProperties: dice.maybe(0.5, inner) }),
    () => ({ properties: { n: {}, s: {} }, additionalProperties: false }),
    () => ({ items: inner() }),
    () => ({ items: dice.list(1, 2, inner), additionalItems: dice.pick([undefined, false, inner()]) }),
    () => ({ [dice.pick(['allOf', 'anyOf', 'oneOf'])]: dice.list(1, 2, inner) }),
    () => ({ not: inner() }),
    () => ({ dependencies: { [name()]: inner() } }),
  ];
  return Object.assign(
    {},
    ...dice.list(1, 2, () => dice.pick(depth > 0 && dice.chance(0.6) ? nesting : keywords)()),
  );
}

/** `favoured` are the fields that have an index. */
export function filter(dice, favoured = [], depth = 2, expressions = new Expressions(dice)) {
  const onField = () => {
    const { path, type } = favoured.length > 0 && dice.chance(0.6) ? dice.pick(favoured) : field(dice);
    return [path, condition(dice, type)];
  };
  const branches = () => dice.list(1, 3, () => filter(dice, favoured, depth - 1, expressions));
  return dice.object(1, dice.pick([1, 1, 2, 3]), () =>
    dice.weighted([
      [20, onField],
      [depth > 0 ? 4 : 0, () => [dice.pick(['$or', '$or', '$and', '$nor']), branches()]],
      [1.5, () => ['$expr', expressions.operator('bool')]],
      [0.7, () => ['$jsonSchema', schema(dice)]],
      [
        0.1,
        () => dice.pick(Object.entries({ $comment: 'c', $alwaysTrue: 1, $alwaysFalse: 1, $sampleRate: 1 })),
      ],
    ])(),
  );
}

export function sortKeys(dice, favoured = []) {
  const key = () => (favoured.length > 0 && dice.chance(0.6) ? dice.pick(favoured) : field(dice)).path;
  return dice.object(1, dice.pick([1, 1, 2]), () => [key(), dice.pick([1, -1])]);
}

/** Spells `a.b` as `{a: {b: ...}}` now and then. */
export function projected(dice, name, spec) {
  if (!name.includes('.') || dice.chance(0.8)) return [name, spec];
  const [first, ...rest] = name.split('.');
  return [first, { [rest.join('.')]: spec }];
}

export function outputPath(dice) {
  const name = dice.chance(0.5) ? dice.pick(['v', 'w', 'v.w', 'o.v', 'r.v']) : path(dice);
  return name === '_id' ? 'v' : name;
}

/** Says nothing of `_id`. */
export function projection(dice, expressions = new Expressions(dice)) {
  const isInclusion = dice.chance(0.7);
  return dice.object(1, 3, () => {
    if (isInclusion && dice.chance(0.35)) return projected(dice, outputPath(dice), expressions.of());
    return projected(dice, outputPath(dice), dice.pick(isInclusion ? [1, 1, true, 2n] : [0, false]));
  });
}

/** `query` gains a condition on the array of a positional projection. */
export function findProjection(dice, query) {
  const spec = dice.chance(0.7) ? projection(dice) : {};
  if (dice.chance(0.3)) spec._id = dice.pick([0, 0, 1]);
  if (dice.chance(0.15)) {
    const count = dice.between(-2, 3);
    spec[path(dice, 'array')] = { $slice: dice.chance(0.5) ? count : [count, dice.between(1, 2)] };
  }
  if (dice.chance(0.1)) {
    const [name, type] = dice.pick(Object.entries({ a: 'numbers', r: 'objects', x: 'any' }));
    spec[name] = { $elemMatch: elementCondition(dice, type, 1) };
  } else if (dice.chance(0.12))
    spec[`${matchArray(dice, query)}${dice.pick(['', '', '', '.n', '.a'])}.$`] = 1;
  return spec;
}

/** Adds a condition that gives the positional `$` a meaning, and names its array. */
export function matchArray(dice, query) {
  const [array, name, type] = dice.pick([
    ['a', 'a', 'numbers'],
    ['t', 't', 'strings'],
    ['r', 'r', 'objects'],
    ['r', 'r.n', 'number'],
    ['r', 'r.a', 'numbers'],
    ['o.a', 'o.a', 'numbers'],
    ['x', 'x', 'any'],
  ]);
  query[name] = condition(dice, type);
  return array;
}

/** Gives the specification and the fields that it covers. */
export function index(dice, name) {
  const fields = dice.list(1, dice.pick([1, 1, 2, 3]), () => field(dice));
  const spec = { key: Object.fromEntries(fields.map(({ path }) => [path, dice.pick([1, 1, -1])])), name };
  if (dice.chance(0.08)) spec.key = { [dice.pick(['$**', 'o.$**', 'r.$**', 'x.$**'])]: 1 };
  else if (dice.chance(0.06)) spec.key[fields[0].path] = 'hashed';
  else if (dice.chance(0.2)) spec.unique = true;
  if (dice.chance(0.15)) spec.sparse = true;
  else if (dice.chance(0.18)) {
    const { path, type } = dice.chance(0.7) ? fields[0] : field(dice);
    const test = dice.pick([
      { $exists: true },
      { [dice.pick(RANGES)]: operand(dice, type) },
      { $type: 'number' },
    ]);
    spec.partialFilterExpression = { [path]: test };
  }
  if (dice.chance(0.12)) spec.collation = collation(dice);
  return { spec, fields };
}
