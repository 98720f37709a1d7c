// One case of each kind that the random commands have found: a name, the documents, a command or a pipeline, and
// mongod's answer. `npm test` holds Flashlane to them, and the check holds mongod.
import { Big, fromBig } from '../../proxy/bson/decimal.ts';
import { toDecimal } from '../../proxy/bson/numbers.ts';
import { BSON_UNDEFINED, DateTime, Double } from '../../proxy/bson/value.ts';
import { describe } from './outcome.ts';
import { encode } from './tree.ts';

const ONE = [{ _id: 1 }];
const FAULT = { $abs: 'text' };
const SERIES = [1, 2, 4].map((v, _id) => ({ _id, v, day: Math.min(_id, 1) }));
const TWO_WITH_A_FAULT = [
  { _id: 1, a: 1 },
  { _id: 2, a: 'text' },
];
const TINY = fromBig(new Big('1E-400'));
const STRICT = { apiVersion: '1', apiStrict: true };

const powerOfTen = (exponent) => fromBig(new Big(10).pow(exponent), exponent);
const update = (q, u, upsert = false) => ({ update: 'c', updates: [{ q, u, upsert }] });
const find = (filter, projection) => ({ find: 'c', filter, projection });
const value = (expression) => [{ $project: { _id: 0, v: expression } }];
const windowed = (call, sortBy = { _id: 1 }) => [
  { $setWindowFields: { sortBy, output: { v: call } } },
  ...value(1),
];
// biome-ignore lint/suspicious/noThenProperty: MongoDB's name for the argument, never awaited.
const branch = (test, result) => ({ case: test, then: result });
const UNSET_AND_SET = [{ $unset: 'a' }, { $set: { a: 3 } }];
const joined = (pipeline, outer) => ({ $lookup: { from: 'absent', as: 'v', let: { outer }, pipeline } });
const dotted = { $replaceWith: { $setField: { field: 'a.b', input: '$$ROOT', value: 1 } } };
const merging = (fields) => [{ $replaceWith: { $literal: { _id: 1, ...fields } } }, { $merge: 'c' }];
const sliding = { window: { documents: [-1, 0] } };

export const KNOWN_ANSWERS = [
  [
    'a faulty constant waits in an update pipeline',
    ONE,
    update({ _id: 2 }, [{ $set: { a: FAULT } }]),
    'n: 0, nModified: 0, leaving [{_id: 1}]',
  ],
  ['a faulty constant raises at once in a pipeline', [], value(FAULT), 'error 28765'],
  ['a fault of syntax comes before a faulty constant', [], [...value(FAULT), { $limit: 0 }], 'error 15958'],
  [
    '$switch leaves what a constant case rules out',
    ONE,
    value({ $switch: { branches: [branch(true, 1), branch(FAULT, 2)] } }),
    '[{v: 1}]',
  ],
  ['null ends $add early', ONE, value({ $add: ['$z', { $size: '$z' }] }), '[{v: null}]'],
  ['null ends $trim early', ONE, value({ $trim: { input: '$z', chars: { $size: '$z' } } }), '[{v: null}]'],
  ['$setUnion takes its constants last', ONE, value({ $setUnion: ['text', '$z'] }), '[{v: null}]'],
  ['$firstN needs an array', ONE, value({ $firstN: { input: '$z', n: 1 } }), 'error 5788200'],
  [
    'a repeated local time is the second',
    ONE,
    value({ $dateFromString: { dateString: '2021-10-31 02:30', timezone: 'Europe/Berlin' } }),
    '[{v: new Date(1635643800000)}]',
  ],
  ['$expr comes after the other conditions', ONE, find({ $expr: { $size: '$z' }, a: 1 }), '[]'],
  [
    'a final dot ends a path at an array',
    [
      { _id: 1, a: [1] },
      { _id: 2, a: 1 },
    ],
    find({ 'a.': 1 }),
    '[{_id: 1, a: [1]}]',
  ],
  [
    'paths that share a field',
    [{ _id: 1, ab: 1, a: [{ b: 1 }, { c: 2 }] }],
    find({ z: null, 'a.c': 2, ab: 1, 'a.b': 1 }),
    '[{_id: 1, ab: 1, a: [{b: 1}, {c: 2}]}]',
  ],
  [
    'a positional projection of a field',
    [
      {
        _id: 1,
        r: [
          { a: 1, b: 1 },
          { a: 2, b: 2 },
        ],
      },
    ],
    find({ 'r.a': 2 }, { 'r.a.$': 1 }),
    '[{_id: 1, r: [{a: 2}]}]',
  ],
  [
    'a positional projection follows the last condition by name',
    [{ _id: 1, t: [1], a: [5, 6] }],
    find({ t: 1, a: 6 }, { 'a.$': 1 }),
    '[{_id: 1, a: [5]}]',
  ],
  ['a positional projection refuses $jsonSchema', ONE, find({ $jsonSchema: {} }, { 'a.$': 1 }), 'error 224'],
  [
    'a positional projection refuses the new document',
    ONE,
    { findAndModify: 'c', update: {}, new: true, fields: { 'a.$': 1 } },
    'error 2, leaving [{_id: 1}]',
  ],
  [
    '$slice beside $elemMatch keeps other fields',
    [{ _id: 1, a: [1, 2], z: 1 }],
    find({}, { a: { $slice: 1 }, b: { $elemMatch: {} } }),
    '[{_id: 1, a: [1], z: 1}]',
  ],
  [
    'an upsert takes a repeated $in',
    [],
    update({ _id: 1, a: { $in: [2, 2] } }, { $set: { b: 1 } }, true),
    'n: 1, upserted: [{index: 0, _id: 1}], nModified: 0, leaving [{_id: 1, a: 2, b: 1}]',
  ],
  [
    'an upsert refuses $expr',
    [],
    update({ $expr: true }, {}, true),
    'n: 0, writeErrors: [{index: 0, code: 224}], nModified: 0, leaving []',
  ],
  [
    '$push that is cut off still counts',
    [{ _id: 1, a: [1] }],
    update({}, { $push: { a: { $each: [2], $slice: 1 } } }),
    'n: 1, nModified: 1, leaving [{_id: 1, a: [1]}]',
  ],
  [
    '$pull refuses a leading $not',
    ONE,
    update({}, { $pull: { a: { $not: { $gt: 1 } } } }),
    'n: 0, writeErrors: [{index: 0, code: 2}], nModified: 0, leaving [{_id: 1}]',
  ],
  [
    '$set may not change the type of _id',
    ONE,
    update({}, { $set: { _id: new Double(1) } }),
    'n: 0, writeErrors: [{index: 0, code: 66}], nModified: 0, leaving [{_id: 1}]',
  ],
  [
    '$rename refuses a place inside an array',
    [{ _id: 1, a: [], b: 1 }],
    update({}, { $rename: { b: 'a.c' } }),
    'n: 0, writeErrors: [{index: 0, code: 2}], nModified: 0, leaving [{_id: 1, a: [], b: 1}]',
  ],
  [
    'a field that is removed after an edit keeps its place',
    [{ _id: 1, o: { a: 1, b: 2 } }],
    update({}, [
      { $set: { n: 0 } },
      { $unset: 'o.a' },
      { $set: { n: { $size: { $objectToArray: '$o' } } } },
      { $set: { 'o.a': 3 } },
    ]),
    'n: 1, nModified: 1, leaving [{_id: 1, o: {a: 3, b: 2}, n: 1}]',
  ],
  [
    'a range ends at the current document',
    SERIES,
    windowed({ $sum: '$day', window: { range: ['unbounded', 'current'] } }, { day: 1 }),
    '[{v: 0}, {v: 1}, {v: 2}]',
  ],
  [
    'a sliding sum narrows again',
    [{ _id: 0, v: new Double(0.5) }, ...SERIES.slice(1)],
    windowed({ $sum: '$v', ...sliding }),
    '[{v: Double(0.5)}, {v: Double(2.5)}, {v: 6}]',
  ],
  [
    'a sliding deviation',
    SERIES,
    windowed({ $stdDevPop: '$v', ...sliding }),
    '[{v: 0}, {v: Double(0.5)}, {v: Double(1)}]',
  ],
  [
    'a sliding covariance',
    SERIES,
    windowed({ $covarianceSamp: ['$_id', '$v'], ...sliding }),
    '[{v: null}, {v: Double(0.5)}, {v: Double(1)}]',
  ],
  [
    'a sliding integral',
    SERIES,
    windowed({ $integral: { input: '$v' }, ...sliding }),
    '[{v: 0}, {v: Double(1.5)}, {v: Double(3)}]',
  ],
  [
    '$expMovingAvg works in decimals',
    SERIES,
    windowed({ $expMovingAvg: { input: '$v', N: 2 } }),
    '[{v: Double(1)}, {v: Double(1.6666666666666667)}, {v: Double(3.2222222222222223)}]',
  ],
  [
    '$derivative refuses a missing input',
    SERIES,
    windowed({ $derivative: { input: '$z' }, ...sliding }),
    'error 5624903',
  ],
  [
    '$top takes the leading element of an array',
    [
      { _id: 1, a: [1, 9] },
      { _id: 2, a: [2] },
    ],
    [{ $group: { _id: null, v: { $top: { output: '$_id', sortBy: { a: -1 } } } } }],
    '[{_id: null, v: 1}]',
  ],
  [
    'R80 has only its own steps',
    [{ _id: 57 }],
    [{ $bucketAuto: { groupBy: '$_id', buckets: 1, granularity: 'R80' } }],
    '[{_id: {min: Double(54.5), max: Double(57.5)}, count: 1}]',
  ],
  [
    'null in $graphLookup finds no missing field',
    ONE,
    [{ $graphLookup: { from: 'c', startWith: null, connectFromField: 'a', connectToField: 'a', as: 'v' } }],
    '[{_id: 1, v: []}]',
  ],
  [
    '$densify wants one type',
    ONE,
    [{ $densify: { field: 'a', range: { step: 1n, bounds: [0, 2] } } }],
    'error 5876900',
  ],
  [
    '$merge adds fields by name',
    ONE,
    [{ $set: { z: 1, a: 1 } }, { $merge: 'c' }],
    '[], leaving [{_id: 1, a: 1, z: 1}]',
  ],
  [
    'an input that no window holds raises no error',
    SERIES,
    windowed({ $shift: { output: { $divide: [2, '$_id'] }, by: 1 } }),
    '[{v: Double(2)}, {v: Double(1)}, {v: null}]',
  ],
  [
    'an input that a window holds raises its error',
    SERIES,
    windowed({ $shift: { output: { $divide: [2, '$_id'] }, by: -1 } }),
    'error 2',
  ],
  [
    'a power of two is an int, also beside a double',
    [{ _id: 1, v: new Double(3) }],
    [{ $bucketAuto: { groupBy: '$v', buckets: 1, granularity: 'POWERSOF2' } }],
    '[{_id: {min: 2, max: 4}, count: 1}]',
  ],
  [
    '$jsonSchema is tried before $expr',
    [{ _id: 1, s: 'text' }],
    find({ $expr: { $abs: '$s' }, $jsonSchema: { required: ['z'] } }),
    '[]',
  ],
  [
    '$maxN gives the later of equal values first',
    ONE,
    value({ $maxN: { input: [1n, 2, 1], n: 3 } }),
    '[{v: [2, 1, Long(1)]}]',
  ],
  [
    '$indexOfCP finds nothing at the end',
    ONE,
    value([{ $indexOfCP: ['a', '', 1] }, { $indexOfCP: ['', ''] }]),
    '[{v: [-1, 0]}]',
  ],
  [
    'a pipeline upserts no array as _id',
    [],
    update({ _id: [] }, [{ $set: { a: 1 } }], true),
    'n: 0, writeErrors: [{index: 0, code: 54}], nModified: 0, leaving []',
  ],
  [
    'a replacement upserts no array as _id',
    [],
    update({}, { _id: [] }, true),
    'n: 0, writeErrors: [{index: 0, code: 54}], nModified: 0, leaving []',
  ],
  ['distinct reads its key first', ONE, { distinct: 'c', key: 1, query: { $expr: FAULT } }, 'error 14'],
  [
    'a first inclusion leaves no place in an array',
    [{ _id: 1, r: [0] }],
    [{ $project: { 'r.a': 1 } }, { $set: { 'r.b': 1 } }],
    '[{_id: 1, r: []}]',
  ],
  [
    'the same fields without _id count as a change',
    [{ _id: 1, a: 1 }],
    update({}, { a: 1 }),
    'n: 1, nModified: 1, leaving [{_id: 1, a: 1}]',
  ],
  [
    'the same document is no change',
    [{ _id: 1, a: 1 }],
    update({}, { _id: 1, a: 1 }),
    'n: 1, nModified: 0, leaving [{_id: 1, a: 1}]',
  ],
  [
    '$first and $firstN read no later input',
    [{ _id: 1, r: [] }, { _id: 2, r: [] }, { _id: 3 }],
    [
      {
        $group: {
          _id: null,
          a: { $first: { $size: '$r' } },
          b: { $firstN: { input: { $size: '$r' }, n: 1 } },
        },
      },
    ],
    '[{_id: null, a: 0, b: [0]}]',
  ],
  ['$maxN wants an object', [], [{ $group: { _id: null, a: { $maxN: 1 } } }], 'error 5787900'],
  [
    'a constant outside every bucket raises at once',
    [],
    [{ $bucket: { groupBy: { $abs: 9 }, boundaries: [0, 1] } }],
    'error 40069',
  ],
  ["$fill's method is a string", [], [{ $fill: { output: { a: { method: 1 } } } }], 'error 14'],
  [
    '$fill takes a method or a value',
    [],
    [{ $fill: { output: { a: { method: 'locf', value: 1 } } } }],
    'error 6050201',
  ],
  [
    '$dateAdd reads its unit before its date',
    ONE,
    value({ $dateAdd: { startDate: [], unit: 'x', amount: 1 } }),
    'error 9',
  ],
  [
    'an edit in one facet leaves the next one plain',
    [{ _id: 1, a: 1, b: 2 }],
    [{ $facet: { p: [{ $set: { z: 1 } }], q: UNSET_AND_SET } }, { $unset: 'p' }],
    '[{q: [{_id: 1, b: 2, a: 3}]}]',
  ],
  [
    'a facet fills a place that was left before it',
    [{ _id: 1, a: 1, b: 2 }],
    [{ $set: { b: 0 } }, { $unset: 'a' }, { $facet: { q: [{ $set: { a: 3 } }] } }],
    '[{q: [{_id: 1, a: 3, b: 0}]}]',
  ],
  [
    'an edit before $unionWith leaves its documents plain',
    [{ _id: 1, a: 1, b: 2 }],
    [{ $set: { b: 0 } }, { $unionWith: { coll: 'c', pipeline: UNSET_AND_SET } }],
    '[{_id: 1, a: 1, b: 0}, {_id: 1, b: 2, a: 3}]',
  ],
  [
    "a variable of $lookup's is a constant in its pipeline",
    [{ _id: 1 }, { _id: -1 }],
    [joined(value({ $sqrt: '$$outer' }), '$_id')],
    'error 28714',
  ],
  ['a faulty constant in $lookup waits for a document', [], [joined(value(FAULT), 1)], '[]'],
  ['a fault of syntax in $lookup does not wait', [], [joined([{ $limit: 0 }], 1)], 'error 15958'],
  [
    'a sub-projection collides at its own path',
    [],
    find({}, { 'v.w': 1, v: { w: { n: 1 } } }),
    'error 31250',
  ],
  [
    'a rank tells missing from null',
    [{ _id: 1, i: null }, { _id: 2 }, { _id: 3 }],
    windowed({ $rank: {} }, { i: 1 }),
    '[{v: 1}, {v: 2}, {v: 2}]',
  ],
  [
    '$linearFill adds as $add does',
    [{ _id: 1, n: powerOfTen(2) }, { _id: 2 }, { _id: 3, n: powerOfTen(2) }],
    windowed({ $linearFill: '$n' }),
    '[{v: Decimal(1E+2)}, {v: Decimal(100)}, {v: Decimal(1E+2)}]',
  ],
  [
    "a window's function is read before its path",
    [],
    [{ $setWindowFields: { output: { 'a..b': {} } } }],
    'error 9',
  ],
  [
    '$derivative reads its window before its input',
    [],
    windowed({ $derivative: { input: { $size: [] } }, window: { documents: [1, 0] } }),
    'error 5339900',
  ],
  [
    'a sliding sum leaves out the error of its last addition',
    [
      [0, 4],
      [-2, -1],
      [1, 3.75],
      [2, 4],
    ].map(([i, n], _id) => ({ _id, i, n: new Double(n) })),
    [
      ...windowed({
        $covariancePop: [{ $subtract: ['$i', new Double(19.99)] }, '$n'],
        window: { documents: [0, 2] },
      }),
      { $skip: 2 },
    ],
    '[{v: Double(0.06250000000000089)}, {v: Double(0)}]',
  ],
  [
    '$densify steps on from the last of equal values',
    [
      { _id: 1, v: 0 },
      { _id: 2, v: 0n },
    ],
    [{ $densify: { field: 'v', range: { step: 1, bounds: [0, 2] } } }, ...value(1)],
    '[{v: 0}, {v: Long(0)}, {v: Long(1)}]',
  ],
  [
    "a regex's input is checked first",
    [{ _id: 1 }],
    value({ $regexFind: { input: [], regex: '$_id' } }),
    'error 51104',
  ],
  [
    'a computed constant regex is checked at once',
    [],
    value({ $regexMatch: { input: '$s', regex: { $add: [1] } } }),
    'error 51105',
  ],
  [
    'a faulty regex waits in $maxN',
    [],
    value({ $maxN: { input: { $regexFindAll: { input: '', regex: 1 } }, n: 1 } }),
    '[]',
  ],
  [
    "$unsetField's literal field is a string",
    [],
    value({ $unsetField: { field: { $literal: {} }, input: '$o' } }),
    'error 4161107',
  ],
  [
    "$unsetField's field is not worked out",
    [],
    value({ $unsetField: { field: { $concat: ['a'] }, input: '$o' } }),
    'error 4161106',
  ],
  ['$ifNull of a constant is a constant', [], value({ $size: { $ifNull: [null, 1, '$a'] } }), 'error 17124'],
  [
    "$setUnion combines an inner one's constants",
    [],
    value({ $setUnion: [{ $setUnion: [[], '$a'] }, 1] }),
    'error 17043',
  ],
  [
    '$indexOfArray checks its array first',
    ONE,
    value({ $indexOfArray: ['$_id', { $size: '$z' }] }),
    'error 40090',
  ],
  ['$percentile wants an object', [], value({ $percentile: 1 }), 'error 7436200'],
  ['$median wants an object', [], value({ $median: 1 }), 'error 7436201'],
  ["a group's $median wants an object", [], [{ $group: { _id: 1, v: { $median: 1 } } }], 'error 7436100'],
  [
    'an endless n is out of range',
    ONE,
    value({ $maxN: { input: [], n: new Double(Infinity) } }),
    'error 31109',
  ],
  [
    'a huge decimal angle has a sine',
    ONE,
    value({ $round: [{ $sin: powerOfTen(400) }, 20] }),
    '[{v: Decimal(-0.99853823198309772292)}]',
  ],
  [
    "a fault in $merge's input comes before its writes",
    [],
    {
      aggregate: 1,
      pipeline: [{ $documents: TWO_WITH_A_FAULT }, { $set: { a: { $abs: '$a' } } }, { $merge: 'c' }],
      cursor: {},
    },
    'error 28765, leaving []',
  ],
  ['$min takes its constants last', [{ _id: 1n }], value({ $min: [1, '$_id'] }), '[{v: Long(1)}]'],
  ['$max of constant arrays is an array', ONE, value({ $max: [[1], [2]] }), '[{v: [2]}]'],
  ['$add combines its leading constants', [], value({ $add: [1, 'text', '$n'] }), 'error 14'],
  ['$add leaves its later constants', [], value({ $add: ['$n', 1, 'text'] }), '[]'],
  [
    'a faulty partitionBy does not wait in $lookup',
    [],
    [joined([{ $setWindowFields: { partitionBy: FAULT, output: {} } }], 1)],
    'error 28765',
  ],
  ['an empty name ends a nested path with a dot', [], [{ $set: { a: { '': 1 } } }], 'error 40353'],
  [
    'a range refuses an array in sortBy',
    [{ _id: 1, a: [1] }],
    windowed({ $sum: 1, window: { range: [0, 1] } }, { a: 1 }),
    'error 5429414',
  ],
  [
    'a sliding covariance stays a decimal',
    [1, 3, 3, toDecimal(1)].map((n, _id) => ({ _id, n })),
    [...windowed({ $covarianceSamp: [1, '$n'], window: { documents: [0, 9] } }), ...value({ $type: '$v' })],
    '[{v: "decimal"}, {v: "double"}, {v: "decimal"}, {v: "null"}]',
  ],
  [
    "a null method of $fill's is absent",
    ONE,
    [{ $fill: { output: { a: { method: null, value: 1 } } } }],
    '[{_id: 1, a: 1}]',
  ],
  ['$graphLookup reads its collection first', [], [{ $graphLookup: { other: 1 } }], 'error 9'],
  ['$log checks faulty decimals as doubles', ONE, value({ $log: [powerOfTen(-400), 1] }), 'error 28758'],
  [
    'a literal collides before it breaks an exclusion',
    [],
    [{ $project: { r: 0, 'r.a': 'text' } }],
    'error 31249',
  ],
  [
    'a sliding sum loses what a huge value rounded away',
    [new Double(1e21), 5].map((n, _id) => ({ _id, n })),
    windowed({ $sum: '$n', window: { documents: [0, 0] } }),
    '[{v: Double(1e+21)}, {v: 0}]',
  ],
  [
    'a sliding deviation rounds its sum in steps',
    [new Double(1e-7), 3, 2].map((n, _id) => ({ _id, n })),
    windowed({ $stdDevPop: '$n', window: { documents: [0, 1] } }),
    '[{v: Double(1.49999995)}, {v: Double(0.5000000000000009)}, {v: 0}]',
  ],
  [
    '$densify steps on from the first of later equal values',
    [
      { _id: 1, v: 1n },
      { _id: 2, v: 1 },
    ],
    [{ $densify: { field: 'v', range: { step: 1, bounds: [0, 3] } } }, ...value(1)],
    '[{v: 0}, {v: Long(1)}, {v: 1}, {v: Long(2)}]',
  ],
  [
    "$densify reads a partition's field through an array",
    [{ _id: 1, o: [{ s: 1 }] }],
    [{ $densify: { field: '_id', partitionByFields: ['o.s', null], range: { step: 1, bounds: [1, 3] } } }],
    '[{_id: 1, o: [{s: 1}]}, {o: {s: [1]}, _id: 2}]',
  ],
  [
    '$densify steps up to the least value in later partitions',
    [1, 2].map((_id) => ({ _id, v: new Double(0.1) })),
    [
      { $densify: { field: 'v', partitionByFields: ['_id'], range: { step: 1, bounds: 'full' } } },
      ...value(1),
    ],
    '[{v: Double(0.1)}, {v: Double(0.09999999999999998)}, {v: Double(0.1)}]',
  ],
  [
    'a huge decimal is rounded to a granularity',
    [{ _id: powerOfTen(400) }],
    [
      { $bucketAuto: { groupBy: '$_id', buckets: 1, granularity: 'POWERSOF2' } },
      ...value({ $gt: ['$_id.max', '$_id.min'] }),
    ],
    '[{v: true}]',
  ],
  ['a huge decimal is the least long', ONE, value({ $substr: ['a', powerOfTen(400), 1] }), 'error 50752'],
  [
    "$set's first fault is reported",
    [{ _id: 1, b: 1 }],
    [{ $set: { a: { $size: '$z' }, b: { $year: '$b' } } }],
    'error 17124',
  ],
  ['a pipeline is not undefined', [], { aggregate: 'c', pipeline: BSON_UNDEFINED, cursor: {} }, 'error 14'],
  [
    'a decimal power of two has all its digits',
    [{ _id: toDecimal(2) }],
    [{ $bucketAuto: { groupBy: '$_id', buckets: 1, granularity: 'POWERSOF2' } }, ...value('$_id.min')],
    '[{v: Decimal(1.000000000000000000000000000000000)}]',
  ],
  [
    '$densify adds nothing just above the least value',
    [1, 2].map((_id) => ({ _id, v: new Double(0.3) })),
    [
      { $densify: { field: 'v', partitionByFields: ['_id'], range: { step: 1, bounds: 'full' } } },
      { $count: 'n' },
    ],
    '[{n: 2}]',
  ],
  ['an undefined locale is absent', [], { find: 'c', collation: { locale: BSON_UNDEFINED } }, 'error 40414'],
  [
    'the least long leaves a sliding sum exactly',
    [-(2n ** 63n), 1].map((n, _id) => ({ _id, n })),
    [...windowed({ $sum: '$n', window: { documents: [0, 1] } }), { $skip: 1 }],
    '[{v: 1}]',
  ],
  [
    '$maxN evicts the earlier of equal values',
    ONE,
    value({ $maxN: { input: [0, 2, 0n, 3, new Double(0)], n: 3 } }),
    '[{v: [3, 2, Long(0)]}]',
  ],
  [
    "$densify gives a step the next document's key",
    [
      { _id: 1, s: 'e' },
      { _id: 3, s: 'E' },
    ],
    {
      aggregate: 'c',
      pipeline: [
        { $densify: { field: '_id', partitionByFields: ['s'], range: { step: 1, bounds: 'partition' } } },
        ...value('$s'),
      ],
      cursor: {},
      collation: { locale: 'en', strength: 2 },
    },
    '[{v: "e"}, {v: "E"}, {v: "E"}]',
  ],
  [
    '$merge takes a dotted name for a path',
    ONE,
    [dotted, { $merge: 'c' }],
    '[], leaving [{_id: 1, a: {b: 1}}]',
  ],
  [
    "$merge's paths reach into arrays",
    [{ _id: 1, a: [1, { x: 2 }] }],
    merging({ 'a.0': 9, 'a.1.x': 8 }),
    '[], leaving [{_id: 1, a: [9, {x: 8}]}]',
  ],
  [
    '$merge inserts a leading $ beside a path',
    ONE,
    merging({ _id: 2, 'a.b': 9, $p: 1 }),
    '[], leaving [{_id: 1}, {_id: 2, $p: 1, a: {b: 9}}]',
  ],
  ['$merge refuses a path with an empty part', ONE, merging({ 'No.': 9 }), 'error 56, leaving [{_id: 1}]'],
  [
    '$densify takes no null byte',
    ONE,
    [{ $densify: { field: 'a\0', range: { step: 1, bounds: 'full' } } }],
    'error 16411',
  ],
  [
    'a flag is set by a decimal too small for a double',
    ONE,
    { findAndModify: 'c', remove: TINY },
    'lastErrorObject: {n: 1}, value: {_id: 1}',
  ],
  [
    'an array that is picked by position is not parallel to the one around it',
    [
      { _id: 1, r: [{ a: [3, 4] }, { n: 1 }] },
      { _id: 2, r: [{ a: [5, 2], n: 1 }] },
    ],
    [{ $sort: { 'r.0.a': 1, 'r.n': 1 } }, { $project: { _id: 1 } }],
    '[{_id: 2}, {_id: 1}]',
  ],
  ['a precision must fit 32 bits', ONE, value({ $trunc: ['$_id', new Double(2 ** 31)] }), 'error 51082'],
  [
    '$merge refuses paths that conflict',
    [{ _id: 1, a: 1 }],
    [dotted, { $merge: 'c' }],
    'error 40, leaving [{_id: 1, a: 1}]',
  ],
  [
    '$densify checks nothing past its bounds',
    [{ _id: 1 }, { _id: 'a' }],
    [{ $densify: { field: '_id', range: { step: 1, bounds: [0, 1] } } }],
    '[{_id: 0}, {_id: 1}, {_id: "a"}]',
  ],
  ["$unwind looks for its path's $ first", [], [{ $unwind: 'a\0' }], 'error 28818'],
  [
    '$bucket reads its default before its key',
    [],
    [{ $bucket: { groupBy: { $size: [] }, boundaries: [0, 2], default: 1 } }],
    'error 40199',
  ],
  [
    "$bucket's output is an object before its default fits",
    [],
    [{ $bucket: { groupBy: '$a', boundaries: [0, 2], default: 1, output: 1 } }],
    'error 40196',
  ],
  [
    'a missing constant lies outside every bucket',
    [],
    [{ $bucket: { groupBy: { $first: [[]] }, boundaries: [0, 1] } }],
    'error 40069',
  ],
  [
    "a null method of $median's is missing",
    [],
    value({ $median: { input: 1, method: null } }),
    'error 40414',
  ],
  ['$setEquals is no constant', [], value({ $abs: { $setEquals: [[], []] } }), '[]'],
  [
    'a faulty zone raises at once beside a varying onNull',
    [],
    value({ $dateFromString: { dateString: '', timezone: 1, onNull: '$a' } }),
    'error 40517',
  ],
  ['apiStrict refuses a size', [], { create: 'd', capped: true, size: 1, ...STRICT }, 'error 323'],
  ['apiStrict refuses a most', [], { create: 'd', max: 1, ...STRICT }, 'error 323'],
  [
    '$dateDiff reads its unit before its dates',
    ONE,
    value({ $dateDiff: { startDate: '$_id', endDate: '$_id', unit: '$_id' } }),
    'error 5439013',
  ],
  [
    'maxDepth is a number',
    [],
    [
      {
        $graphLookup: {
          from: 'c',
          startWith: 1,
          connectFromField: 'a',
          connectToField: 'a',
          as: 'a',
          maxDepth: [],
        },
      },
    ],
    'error 40100',
  ],
  ['a faulty constant waits in $lastN', [], value({ $lastN: { input: FAULT, n: 1 } }), '[]'],
  [
    "$setIntersection keeps the smaller set's values",
    [{ _id: 1, a: [0, 5] }],
    value({ $setIntersection: ['$a', [0n]] }),
    '[{v: [Long(0)]}]',
  ],
  [
    'a number past 32 bits is no position',
    [{ _id: 1, a: [1] }],
    update({}, { $pop: { 'a.4294967296': 1 } }),
    'n: 0, writeErrors: [{index: 0, code: 28}], nModified: 0, leaving [{_id: 1, a: [1]}]',
  ],
  ['a batch is not null', [], { delete: 'c', deletes: null }, 'error 10065'],
  [
    '$top refuses parallel arrays',
    [{ _id: 1, a: [1], b: [1] }],
    [{ $group: { _id: 1, v: { $top: { output: 1, sortBy: { a: 1, b: 1 } } } } }],
    'error 2',
  ],
  [
    'a match of $indexOfCP may pass the end',
    ONE,
    value([{ $indexOfCP: ['abc', 'bc', 0, 2] }, { $indexOfCP: ['abc', 'bc', 0, 1] }]),
    '[{v: [1, -1]}]',
  ],
  ['$atan2 checks its first operand before a null', ONE, value({ $atan2: ['text', '$z'] }), 'error 51044'],
  [
    'distinct keeps the least of equal strings',
    [{ _id: 1, t: ['a', 'A'] }],
    { distinct: 'c', key: 't', collation: { locale: 'en', strength: 2 } },
    'values: ["A"]',
  ],
  [
    '$[] needs its array, also below a number',
    [{ _id: 1, o: 1 }],
    update({}, { $pull: { 'o.a.$[]': 1 } }),
    'n: 0, writeErrors: [{index: 0, code: 2}], nModified: 0, leaving [{_id: 1, o: 1}]',
  ],
  [
    "a window's output keeps an array on its path",
    [{ _id: 1, o: [{ a: 1 }, 2] }],
    [{ $setWindowFields: { output: { 'o.n': { $sum: 1 } } } }],
    '[{_id: 1, o: [{a: 1, n: 1}, {n: 1}]}]',
  ],
  [
    'sorting an empty array is no change',
    [{ _id: 1, t: [] }],
    update({}, { $push: { t: { $each: [], $sort: 1 } } }),
    'n: 1, nModified: 0, leaving [{_id: 1, t: []}]',
  ],
  [
    'adding to NaN is a change',
    [{ _id: 1, a: new Double(Number.NaN) }],
    update({}, { $inc: { a: 1 } }),
    'n: 1, nModified: 1, leaving [{_id: 1, a: Double(NaN)}]',
  ],
  [
    '$sampleRate goes with a positional projection',
    [],
    find({ $sampleRate: new Double(0.5) }, { 'a.$': 1 }),
    '[]',
  ],
  [
    'a bucket ends with the last of equal values',
    [
      { _id: 1, a: 1 },
      { _id: 2, a: 1n },
    ],
    [{ $bucketAuto: { groupBy: '$a', buckets: 2 } }],
    '[{_id: {min: 1, max: Long(1)}, count: 2}]',
  ],
  ['a decimal direction is rounded', [], [{ $sort: { a: toDecimal(new Double(1.5)) } }], 'error 15975'],
  [
    'an undefined option is absent',
    [],
    { delete: 'c', deletes: [{ q: {}, limit: 0 }], ordered: BSON_UNDEFINED },
    'n: 0',
  ],
  [
    'an array picked by position sorts whole',
    [
      { _id: 1, a: [[1]] },
      { _id: 2, a: [5] },
      { _id: 3, a: [[]] },
    ],
    [{ $sort: { 'a.0': 1 } }, { $unset: 'a' }],
    '[{_id: 3}, {_id: 2}, {_id: 1}]',
  ],
  [
    '$zip leaves its defaults alone when no array is short',
    ONE,
    value({ $zip: { inputs: [[1]], useLongestLength: true, defaults: [{ $size: '$z' }] } }),
    '[{v: [[1]]}]',
  ],
  [
    'integers meet doubles before they meet decimals',
    [{ _id: 1, a: [new Double(0.1), toDecimal(-2), 3] }],
    value({ $sum: '$a' }),
    '[{v: Decimal(1.100000000000000005551115123125782)}]',
  ],
  ['too many seconds overflow', ONE, value({ $dateFromParts: { year: 1, second: 2n ** 62n } }), 'error 159'],
  ['$fill needs an output', [], [{ $fill: { output: {} } }], 'error 6050203'],
  ['apiStrict refuses an option', ONE, { find: 'c', returnKey: false, ...STRICT }, 'error 323'],
  [
    'apiStrict refuses a nested stage',
    ONE,
    {
      aggregate: 'c',
      pipeline: [{ $unionWith: { coll: 'c', pipeline: [{ $indexStats: {} }] } }],
      cursor: {},
      ...STRICT,
    },
    'error 323',
  ],
  [
    'a field that is removed at once loses its place',
    [{ _id: 1, a: 1, b: 2 }],
    update({}, [{ $unset: 'a' }, { $set: { a: 3 } }]),
    'n: 1, nModified: 1, leaving [{_id: 1, b: 2, a: 3}]',
  ],
  [
    'a field that is removed after $group keeps its place',
    ONE,
    [{ $group: { _id: 1, a: { $sum: 1 }, b: { $sum: 1 } } }, { $unset: 'a' }, { $set: { a: 2 } }],
    '[{_id: 1, a: 2, b: 1}]',
  ],
  [
    'a later inclusion leaves no place in an array',
    [{ _id: 1, r: [0] }],
    [{ $set: { k: 1 } }, { $project: { 'r.a': 1 } }, { $set: { 'r.b': 1 } }],
    '[{_id: 1, r: []}]',
  ],
  [
    '$shift gives its default for a missing value',
    ONE,
    windowed({ $shift: { output: '$z', by: 0, default: 1 } }),
    '[{v: 1}]',
  ],
  ["a window's $first gives null for a missing value", ONE, windowed({ $first: '$z' }), '[{v: null}]'],
  ["a window's $last gives null for a missing value", ONE, windowed({ $last: '$z' }), '[{v: null}]'],
  [
    'a sliding deviation of equal values is zero',
    [3, 5, 5].map((v, _id) => ({ _id, v })),
    windowed({ $stdDevSamp: '$v', window: { documents: [0, 2] } }),
    '[{v: Double(1.1547005383792515)}, {v: Double(0)}, {v: null}]',
  ],
  [
    '$top reads a position as a name',
    [{ _id: 1, a: [5] }, { _id: 2 }],
    [{ $group: { _id: null, v: { $top: { output: '$_id', sortBy: { 'a.0': -1 } } } } }],
    '[{_id: null, v: 2}]',
  ],
  [
    '$top refuses two paths through one array',
    [{ _id: 1, r: [{ a: 1, b: 1 }] }],
    [{ $group: { _id: 1, v: { $top: { output: 1, sortBy: { 'r.a': 1, 'r.b': 1 } } } } }],
    'error 2',
  ],
  ['a faulty n waits for a group', [], [{ $group: { _id: 1, v: { $firstN: { input: 1, n: 0 } } } }], '[]'],
  [
    'zeros share a rounded bucket',
    [1, 2].map((_id) => ({ _id, v: 0 })),
    [{ $bucketAuto: { groupBy: '$v', buckets: 2, granularity: 'R20' } }],
    '[{_id: {min: 0, max: 0}, count: 2}]',
  ],
  [
    'a faulty constant unit raises at once',
    [],
    value({ $dateTrunc: { date: '$d', unit: 1 } }),
    'error 5439013',
  ],
  [
    'a faulty constant zone raises at once',
    [],
    value({ $hour: { date: '$d', timezone: 'Nowhere' } }),
    'error 40485',
  ],
  [
    'a constant null zone leaves the date unread',
    ONE,
    value({ $dateTrunc: { date: { $size: '$z' }, unit: 'year', timezone: null } }),
    '[{v: null}]',
  ],
  [
    '$dateTrunc reads its bin size before its unit',
    ONE,
    value({ $dateTrunc: { date: '$_id', unit: '$_id', binSize: '$z' } }),
    '[{v: null}]',
  ],
  [
    'the difference of two dates wraps around',
    ONE,
    value({ $subtract: [new DateTime(2n ** 62n), new DateTime(-(2n ** 62n))] }),
    '[{v: Long(-9223372036854775808)}]',
  ],
  [
    'an empty array leaves the limit of $filter unread',
    ONE,
    value({ $filter: { input: [], cond: 1, limit: 0 } }),
    '[{v: []}]',
  ],
  ['null ends $bitOr early', ONE, value({ $bitOr: ['$z', { $size: '$z' }] }), '[{v: null}]'],
  ['$bitOr takes its constants last', ONE, value({ $bitOr: ['text', '$z'] }), '[{v: null}]'],
  [
    'a faulty constant waits in $median',
    [],
    value({ $median: { input: FAULT, method: 'approximate' } }),
    '[]',
  ],
  ['$lastN wants an object', [], value({ $lastN: 4 }), 'error 5787801'],
  ['a projection is not null', [], find({}, null), 'error 14'],
  ['a collation is not null', [], { find: 'c', collation: null }, 'error 14'],
  [
    'multipleOf is not NaN',
    [],
    find({ $jsonSchema: { properties: { a: { multipleOf: new Double(Number.NaN) } } } }),
    'error 2',
  ],
  ['no fields in place of none are no change', ONE, update({}, {}), 'n: 1, nModified: 0, leaving [{_id: 1}]'],
  [
    "$fill's partitionBy is no number",
    [],
    [{ $fill: { partitionBy: 5, output: { a: { value: 1 } } } }],
    'error 14',
  ],
];

export async function answerOf(server, documents, given) {
  const command = Array.isArray(given) ? { aggregate: 'c', pipeline: given, cursor: {} } : given;
  const writes = 'update' in command || command.pipeline?.at?.(-1).$merge ? 'c' : undefined;
  const collections = { c: { options: {}, indexes: [], documents: documents.map(encode) } };
  const trial = { collections, command, writes, isOrdered: true };
  const [outcome] = await server.run([trial]);
  return describe(outcome, trial).replace(/ \["id".*?\]|, ok: Double\(1\)/g, '');
}
