import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Long } from 'bson';
import { match } from './match.ts';

const place = { path: 'result', isRoot: true, entities: new Map([['saved', 4]]) };

test('the specification runner accepts what its format allows', () => {
  match(
    [{ a: Long.fromInt(1), extra: 2 }],
    [{ a: 1, b: { $$exists: false }, c: { $$unsetOrMatches: 3 } }],
    place,
  );
});

test('the specification runner notices every kind of difference', () => {
  for (const [actual, expected] of [
    [{ a: 1 }, { a: 2 }],
    [{ a: '1' }, { a: 1 }],
    [{}, { a: null }],
    [{ a: { b: 1, c: 2 } }, { a: { b: 1 } }],
    [[1, 2], [1]],
    [null, {}],
    [{ a: 1 }, { a: { $$exists: false } }],
    [{ a: 1 }, { a: { $$unsetOrMatches: 2 } }],
    [1.5, { $$type: ['int', 'long'] }],
    [5, { $$matchesEntity: 'saved' }],
    [Buffer.of(1), { $$matchesHexBytes: '02' }],
  ]) {
    assert.throws(() => match(actual, expected, place), assert.AssertionError);
  }
});
