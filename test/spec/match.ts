// The unified test format's rules for comparing a result with what a test expects.
import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import { EJSON } from 'bson';

const isNumeric = (value) =>
  typeof value === 'number' || ['Long', 'Int32', 'Double'].includes(value?._bsontype);
const isDocument = (value) =>
  typeof value === 'object' &&
  value !== null &&
  !Array.isArray(value) &&
  !value._bsontype &&
  !(value instanceof Date) &&
  !(value instanceof RegExp);

/** The driver hands small longs over as numbers, so a whole number passes for either. */
const TYPE_TESTS = {
  int: Number.isInteger,
  long: (value) => Number.isInteger(value) || value?._bsontype === 'Long',
  double: (value) => typeof value === 'number',
  string: (value) => typeof value === 'string',
  date: (value) => value instanceof Date,
  object: isDocument,
  objectId: (value) => value?._bsontype === 'ObjectId',
};

const OPERATORS = {
  $$exists: (actual, exists, { path }) => assert.equal(actual !== undefined, exists, `${path} exists`),
  $$type: (actual, types, { path }) =>
    assert.ok(
      [types].flat().some((type) => TYPE_TESTS[type](actual)),
      `${path} is not of type ${types}`,
    ),
  $$unsetOrMatches: (actual, expected, place) => actual === undefined || match(actual, expected, place),
  $$matchesEntity: (actual, name, place) => match(actual, place.entities.get(name), place),
  $$matchesHexBytes: (actual, hex, { path }) => assert.equal(actual.toString('hex'), hex.toLowerCase(), path),
};

function matchDocument(actual, expected, place) {
  const { path } = place;
  assert.ok(isDocument(actual), `${path} is ${inspect(actual)}, not a document`);
  const fields = actual instanceof Map ? Object.fromEntries(actual) : actual;
  for (const name of Object.keys(expected)) {
    match(fields[name], expected[name], { ...place, path: `${path}.${name}`, isRoot: false });
  }
  const extra = Object.keys(fields).filter((name) => !(name in expected) && fields[name] !== undefined);
  if (!place.isRoot) assert.deepEqual(extra, [], `${path} has the extra fields ${extra}`);
}

/** A root document, or each in a root list, may have more fields than are expected. No other may. */
export function match(actual, expected, place) {
  const { path } = place;
  const [first] = isDocument(expected) ? Object.keys(expected) : [];
  if (first?.startsWith('$$')) {
    OPERATORS[first](actual, expected[first], place);
  } else if (isDocument(expected)) {
    matchDocument(actual, expected, place);
  } else if (Array.isArray(expected)) {
    assert.ok(Array.isArray(actual) && actual.length === expected.length, `${path} is ${inspect(actual)}`);
    for (const [index, each] of expected.entries())
      match(actual[index], each, { ...place, path: `${path}[${index}]` });
  } else if (isNumeric(expected) && isNumeric(actual)) {
    assert.equal(Number(actual), Number(expected), `${path} is ${actual}, not ${expected}`);
  } else {
    const isSame = actual !== undefined && EJSON.stringify(actual) === EJSON.stringify(expected);
    assert.ok(isSame, `${path} is ${inspect(actual)}, not ${inspect(expected)}`);
  }
}
