// As known-answers.ts, for the writes.
import { BSON_UNDEFINED } from '../../proxy/bson/value.ts';

const ONE = [{ _id: 1 }];
const BAD_FILTER = { a: { $bogus: 1 } };
const CONFLICT = { $set: { a: 1, 'a.b': 1 } };

const update = (q, u, options = {}) => ({ update: 'c', updates: [{ q, u, ...options }] });
const upsert = (q, u = { $set: { _id: 1 } }) => update(q, u, { upsert: true });
const refused = (code, left = '') =>
  `n: 0, writeErrors: [{index: 0, code: ${code}}], nModified: 0, leaving [${left}]`;
const upserted = (document) => `n: 1, upserted: [{index: 0, _id: 1}], nModified: 0, leaving [${document}]`;

const DOTTED = [
  { _id: 1, a: { x: 1 } },
  { _id: 2, a: [{ x: 1 }, { x: 'text' }] },
  { _id: 3, 'a.x': 1 },
];
const WIDE = Array.from({ length: 10_000 }, (_, place) => `f${place}`);
const idsOf = (filter) => [{ $match: filter }, { $project: { _id: 1 } }];

export const KNOWN_WRITE_ANSWERS = [
  ...[
    [{ required: ['a.x'] }, '[{_id: 1}, {_id: 2}]'],
    [{ properties: { 'a.x': { type: 'string' } } }, '[{_id: 2}, {_id: 3}]'],
    [{ properties: { 'a.x': { not: { type: 'string' } } } }, '[{_id: 1}, {_id: 3}]'],
    [{ properties: { 'a.x': { minimum: 2 } } }, '[{_id: 3}]'],
    [{ properties: { 'a.x': { minimum: 2, type: 'string' } } }, '[{_id: 2}, {_id: 3}]'],
    [{ dependencies: { 'a.x': ['z'] } }, '[{_id: 3}]'],
  ].map(([$jsonSchema, ids]) => [
    `a dotted name is a path in ${JSON.stringify($jsonSchema)}`,
    DOTTED,
    idsOf({ $jsonSchema }),
    ids,
  ]),
  [
    'a very wide schema may stand beside $expr',
    [{ _id: 1, ...Object.fromEntries(WIDE.map((name) => [name, 1])) }],
    idsOf({ $jsonSchema: { required: WIDE }, $expr: '$f1' }),
    '[{_id: 1}]',
  ],
  ...[{ type: 'null' }, { enum: [1] }, { anyOf: [{ bsonType: 'number' }] }].map(($jsonSchema) => [
    `an upsert takes no field from beside a schema whose ${Object.keys($jsonSchema)} no document has`,
    [],
    upsert({ $jsonSchema, a: 1 }),
    upserted('{_id: 1}'),
  ]),
  [
    'an upsert takes the one branch that a document can match',
    [],
    upsert({ $or: [{ $jsonSchema: { type: 'null' } }, { a: 1 }] }),
    upserted('{_id: 1, a: 1}'),
  ],
  [
    'an upsert takes no field from beside a $nor of what always holds',
    [],
    upsert({ $nor: [{ $jsonSchema: { minimum: 1 } }, { b: 1 }], a: 1 }),
    upserted('{_id: 1}'),
  ],
  ['a $nor of one branch is not seen through', [], upsert({ $nor: [{}], a: 1 }), upserted('{_id: 1, a: 1}')],
  [
    "the parts of an upsert's filter are plain names",
    [],
    upsert({ 'a..$[].$': 1 }),
    upserted('{_id: 1, a: {: {$[]: {$: 1}}}}'),
  ],
  [
    "a schema's required comes before $expr",
    ONE,
    update({ $expr: { $size: '$z' }, $jsonSchema: { required: ['z'], maxProperties: 0 } }, {}),
    'n: 0, nModified: 0, leaving [{_id: 1}]',
  ],
  [
    "a schema's maxProperties comes after $expr",
    ONE,
    update({ $jsonSchema: { required: ['_id'], maxProperties: 0 }, $expr: { $size: '$z' } }, {}),
    refused(17124, '{_id: 1}'),
  ],
  ...[{ required: ['a'] }, { dependencies: { _id: ['a'] } }].map(($jsonSchema) => [
    `a schema's ${Object.keys($jsonSchema)} gives the positional $ an array's first position`,
    [{ _id: 1, a: [1, 2] }],
    update({ $jsonSchema, a: 2 }, { $set: { 'a.$': 9 } }),
    'n: 1, nModified: 1, leaving [{_id: 1, a: [9, 2]}]',
  ]),
  [
    '$rename reads both paths before it refuses a positional one',
    [],
    update({}, { $rename: { 'a.$[]': '' } }),
    refused(56),
  ],
  ['an upsert cannot take a field with no name', [], upsert({ '': 1 }), refused(20)],
  ['a fault in an update comes before one in its filter', [], update(BAD_FILTER, CONFLICT), refused(40)],
  ["an upsert's $expr is refused unread", [], upsert({ $expr: { $bogus: 1 } }), refused(224)],
  ['a fault in a path comes before one in its operand', [], update({}, { $inc: { 'a.': 'x' } }), refused(56)],
  [
    'a conflict hides an unknown identifier after it',
    [],
    update({}, { $set: { 'a.b': 1, 'a.$[x]': 1 } }),
    refused(40),
  ],
  [
    'nested paths fail in the order of their names',
    [{ _id: 1, a: [1] }],
    update({}, { $set: { 'a.$[].z': 1, 'a.$[].b.$[]': 1 } }),
    refused(2, '{_id: 1, a: [1]}'),
  ],
  [
    '$rename meets its destination before it removes _id',
    [{ _id: 1, x: [] }],
    update({}, { $rename: { _id: 'x.0' } }),
    refused(2, '{_id: 1, x: []}'),
  ],
  [
    '$rename removes _id at its destination',
    [{ _id: 1, x: 1 }],
    update({}, { $rename: { _id: 'a' }, $push: { x: 1 } }),
    refused(66, '{_id: 1, x: 1}'),
  ],
  ['a pipeline that changes nothing leaves _id to the insert', [], upsert({ _id: [] }, []), refused(53)],
  ['an upsert refuses an array before a changed _id', [], upsert({ _id: 1 }, { _id: [] }), refused(54)],
  [
    'a replacement refuses an array before a changed _id',
    ONE,
    update({}, { _id: [] }),
    refused(53, '{_id: 1}'),
  ],
  ['an upsert cannot push to _id', [], upsert({}, { $push: { _id: 1 } }), refused(54)],
  [
    'pushing nothing to _id leaves it to the insert',
    [],
    upsert({}, { $push: { _id: { $each: [] } } }),
    refused(53),
  ],
  [
    'a batch skips null and undefined',
    [],
    { update: 'c', updates: [null, BSON_UNDEFINED, ...upsert({}).updates] },
    upserted('{_id: 1}'),
  ],
  [
    'arrayFilters skips null',
    [],
    update({}, { $set: { a: 1 } }, { arrayFilters: [null] }),
    'n: 0, nModified: 0, leaving []',
  ],
  ['a batch is not undefined', [], { update: 'c', updates: BSON_UNDEFINED }, 'error 10065, leaving []'],
  [
    'two types of a schema conflict unread',
    [],
    update({ $jsonSchema: { bsonType: 5, type: 'null' } }, {}),
    refused(9),
  ],
  [
    'an unknown stage fails the command once its batch has run',
    [],
    { update: 'c', updates: [...upsert({}).updates, { q: {}, u: [{ $bogus: 1 }] }] },
    'error 40324, leaving [{_id: 1}]',
  ],
  [
    "findAndModify's types come before its lack of an update",
    [],
    { findAndModify: 'c', fields: [] },
    'error 14',
  ],
  [
    'a null update is still an update beside remove',
    ONE,
    { findAndModify: 'c', remove: true, update: null },
    'error 9, leaving [{_id: 1}]',
  ],
];
