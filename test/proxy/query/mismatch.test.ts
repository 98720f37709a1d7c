import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compileFilter } from '../../../proxy/query/filter.ts';
import { explainMismatch } from '../../../proxy/query/mismatch.ts';
import { bson, plain } from '../../support/bson.ts';
import { queryContext } from '../../support/query.ts';

function explain(rule, fields) {
  const document = bson(fields);
  return plain(
    explainMismatch(bson(rule), document, (clause) =>
      compileFilter(clause, queryContext()).matches(document),
    ),
  );
}

test('a schema failure names each property and keyword that failed', () => {
  const properties = { a: { bsonType: 'int', description: 'a count' }, b: { maxLength: 5 } };
  const type = {
    operatorName: 'bsonType',
    specifiedAs: { bsonType: 'int' },
    reason: 'type did not match',
    consideredValue: 'x',
    consideredType: 'string',
  };
  assert.deepEqual(explain({ $jsonSchema: { properties, required: ['a', 'c'] } }, { a: 'x', b: 'ok' }), {
    operatorName: '$jsonSchema',
    schemaRulesNotSatisfied: [
      {
        operatorName: 'properties',
        propertiesNotSatisfied: [{ propertyName: 'a', description: 'a count', details: [type] }],
      },
      { operatorName: 'required', specifiedAs: { required: ['a', 'c'] }, missingProperties: ['c'] },
    ],
  });
});

test('a filter failure lists its failed clauses, and leaves out large values', () => {
  assert.deepEqual(explain({ a: 1, b: { $gt: 2 }, c: 1 }, { a: 1, b: 'x'.repeat(1000) }), {
    operatorName: '$and',
    clausesNotSatisfied: [
      {
        index: 1,
        details: { operatorName: '$gt', specifiedAs: { b: { $gt: 2 } }, reason: 'comparison failed' },
      },
      { index: 2, details: { operatorName: '$eq', specifiedAs: { c: 1 }, reason: 'field was missing' } },
    ],
  });
});
