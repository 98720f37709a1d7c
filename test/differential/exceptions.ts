// The one list of where Flashlane does not answer as mongod 7.0.34 does, and why. Each is of one of three forms:
// - `reconcile(ours, theirs, inquiry)` rewrites one narrow thing in the texts of the two outcomes;
// - `translate(node)` spells our behaviour in terms that mongod has, and mongod must then give our answer;
// - `holds(inquiry)` recognises the case.
// "The outside suite" is documentdb/functional-tests, which shows that MongoDB had changed by 8.2.
import { Big, toBig } from '../../proxy/bson/decimal.ts';
import { isNumeric, toDecimal, toNumber } from '../../proxy/bson/numbers.ts';
import { BSON_UNDEFINED, DateTime, Decimal128, Double } from '../../proxy/bson/value.ts';
import { codeOf, messageOf } from './outcome.ts';
import {
  afterWindow,
  emptyAsLiteral,
  forEach,
  inSixDigits,
  inWholeSeconds,
  isOfType,
  only,
  rebuilt,
  replacingStage,
  translating,
  withValues,
} from './rewrites.ts';
import { entriesOf, isObject, mapTree, rebuild, show, someNode } from './tree.ts';
import { dependsOnHint, scanning } from './undefined-results.ts';

/** 7.0.34's code, and ours. */
const RENUMBERED = {
  40066: 7158303,
  40086: 10503900,
  51744: 10503902,
  51745: 10503901,
  51746: 10503904,
  5787902: 7548606,
  5787903: 7548606,
  5787908: 7548606,
  17310: 17046,
  5439012: 5166307,
  5654601: 3041704,
  5654602: 3041704,
  40533: 40517,
  40096: 9711600,
  40097: 9711601,
  40400: 5911200,
  51024: 2,
};

const LIBRARY_FUNCTIONS =
  `$exp $ln $log $log10 $pow $sin $cos $tan $asin $acos $atan $atan2 $sinh $cosh $tanh $asinh $acosh
  $atanh`.split(/\s+/);
const INEXACT_NUMBER = /(Double|Decimal)\(([^)]*)\)/g;

/** Gives mongod's text with each number replaced by ours, where they are within the share of each other. */
function alignNumbers(ours, theirs, shares) {
  const ourNumbers = [...ours.matchAll(INEXACT_NUMBER)];
  let place = 0;
  const aligned = theirs.replace(INEXACT_NUMBER, (text, type, digits) => {
    const [ourText, ourType, ourDigits] = ourNumbers[place++] ?? [];
    const isNear =
      type === ourType && Big.sub(digits, ourDigits).abs().lte(Big.mul(digits, shares[type]).abs());
    return isNear ? ourText : text;
  });
  return [ours, aligned];
}

/** Whether a pipeline ends in one library function whose operands hold no other. */
function isLoneCall(pipeline) {
  const [[name, argument] = []] = entriesOf(pipeline?.at?.(-1)?.$project?.v) ?? [];
  return (
    pipeline?.length === 2 &&
    LIBRARY_FUNCTIONS.includes(name) &&
    !someNode(argument, (_, key) => LIBRARY_FUNCTIONS.includes(key))
  );
}

const NEAR_END = new Map([
  [0, new Double(0.0001)],
  [1, new Double(0.9999)],
]);

const isByPosition = (key) => entriesOf(key)?.some(([path]) => /\.\d/.test(path));
const isHashedCompound = (key) => entriesOf(key)?.length > 1 && someNode(key, (kind) => kind === 'hashed');

/** Whether the servers agree once the keys that pass the test are out of the indexes, the sorts and the hints. */
function agreeWithoutKeys(inquiry, isSuspect) {
  const { command, trial } = inquiry;
  const suspects = Object.values(trial.collections).flatMap(({ indexes }) =>
    indexes.filter(({ key }) => isSuspect(key)),
  );
  const isSuspectHint = (hint) => isSuspect(hint) || suspects.some(({ name }) => name === hint);
  const changed = mapTree(command, (node, names) => {
    if (names.at(-1) === 'hint' && isSuspectHint(node)) return undefined;
    const isKey = ['key', 'sort', '$sort', 'sortBy'].includes(names.at(-1)) && isSuspect(node);
    return isKey
      ? {
          absent: 1,
          ...rebuild(
            node,
            entriesOf(node).filter(([path]) => path === '_id'),
          ),
        }
      : node;
  });
  const others = inquiry.withCollections(({ indexes }) => ({
    indexes: indexes.filter((spec) => !suspects.includes(spec)),
  }));
  return inquiry.bothAgree({ ...others, command: changed });
}

/** Whether a field before the last of a positional path is missing or holds no fields. */
function breaksOff(document, path) {
  let node = document;
  for (const name of path.split('.').slice(0, -2)) {
    node = entriesOf(node).find(([key]) => key === name)?.[1];
    if (!isObject(node)) return !Array.isArray(node);
  }
  return false;
}

export const EXCEPTIONS = [
  {
    name: 'an error code that was renumbered',
    reason: "The outside suite expects the later code. For $bucket it is the slot-based engine's.",
    reconcile(ours, theirs) {
      const ourCodes = [...ours.matchAll(/(?<=error |code: )\d+/g)].map(Number);
      let place = 0;
      return [
        ours,
        theirs.replace(/(?<=error |code: )\d+/g, (code) =>
          RENUMBERED[code] === ourCodes[place++] ? RENUMBERED[code] : code,
        ),
      ];
    },
  },
  {
    name: 'the last digits of a logarithm, a power or a trigonometric function',
    reason:
      "They come from the C library and Intel's decimal library, neither of which always rounds correctly.",
    reconcile: (ours, theirs, inquiry) =>
      inquiry.uses(...LIBRARY_FUNCTIONS)
        ? alignNumbers(ours, theirs, { Double: 1e-15, Decimal: 1e-32 })
        : undefined,
  },
  {
    name: 'the last digit of a sum of doubles',
    reason: "Ours is rounded once, at the end. mongod's leaves out the error of its last addition.",
    reconcile: (ours, theirs, inquiry) =>
      inquiry.uses('$sum', '$avg') ? alignNumbers(ours, theirs, { Double: 3e-16, Decimal: 0 }) : undefined,
  },
  {
    name: 'the last digits of such a function, carried into another operator',
    reason: 'As above. Both servers are asked again, with each such result cut to six digits.',
    isForBoth: true,
    appliesTo: ({ pipeline }) => !isLoneCall(pipeline),
    translate: translating(LIBRARY_FUNCTIONS, (argument, name) =>
      withValues(
        { p: { [name]: argument } },
        { $cond: [isOfType('$$p', 'double', 'decimal'), inSixDigits('$$p'), '$$p'] },
      ),
    ),
  },
  {
    name: '$mod of an integer by a whole double gives a double',
    reason: 'The outside suite expects the wider type; 7.0.34 gives an integer.',
    translate: translating(['$mod'], (operands, _, isExpression) =>
      Array.isArray(operands) && operands.length === 2 && isExpression
        ? withValues(
            { p: operands[0], q: operands[1] },
            {
              $mod: [
                {
                  $cond: [
                    { $and: [isOfType('$$p', 'int', 'long'), isOfType('$$q', 'double')] },
                    { $toDouble: '$$p' },
                    '$$p',
                  ],
                },
                '$$q',
              ],
            },
          )
        : undefined,
    ),
  },
  {
    name: 'a malformed option is refused',
    reason:
      "7.0.34 takes a delete's limit that is no number for 0, and deletes everything. It skips an empty output of $fill and a top-level multipleOf.",
    holds({ ours, command }) {
      const has = (test) => someNode(command, test);
      const message = messageOf(ours) ?? '';
      if (/deletes\.limit' is /.test(message)) return command.deletes.some((each) => !isNumeric(each?.limit));
      if (/^Each output of \$fill/.test(message))
        return has(
          (stage, name) =>
            name === '$fill' &&
            entriesOf(stage?.output)?.some(([, how]) =>
              entriesOf(how)?.every(([key, part]) => key === 'method' && part === null),
            ),
        );
      const isEndless = (value) => isNumeric(value) && !Number.isFinite(toNumber(value));
      return (
        /'multipleOf' must be finite/.test(message) &&
        has((value, name) => name === 'multipleOf' && isEndless(value))
      );
    },
  },
  {
    name: 'binary data converts to and from text and numbers',
    reason: 'Added in 8.0 and 8.1, and the outside suite expects it.',
    isForBoth: true,
    translate: translating(['$toString', '$toInt', '$toLong', '$toDouble', '$convert'], (argument, name) => {
      const guarded = (input) => withValues({ p: input }, { $cond: [isOfType('$$p', 'binData'), [], '$$p'] });
      if (name !== '$convert') return { [name]: guarded(only(argument)) };
      return argument?.input === undefined
        ? undefined
        : {
            $convert: {
              ...argument,
              input: guarded(argument.input),
              to: [5, 'binData'].includes(argument.to) ? 'array' : argument.to,
            },
          };
    }),
  },
  {
    name: '$dateToString puts no Z after a local time',
    reason: "As 7.0's manual says.",
    translate: translating(['$dateToString'], (spec) => {
      if (spec?.timezone === undefined || spec.format !== undefined) return undefined;
      const format = {
        $concat: ['%Y-%m-%dT%H:%M:%S.%L', { $cond: [{ $eq: [spec.timezone, 'UTC'] }, 'Z', ''] }],
      };
      return { $dateToString: { ...spec, format } };
    }),
  },
  {
    name: 'date arithmetic keeps the second of a date before 1970',
    reason: '7.0.34 loses a second there, if the date has milliseconds, even when it adds nothing.',
    async holds(inquiry) {
      if (!inquiry.uses('$dateAdd', '$dateSubtract', '$dateTrunc', '$dateDiff', 'unit')) return false;
      const variant = inquiry.withLeaves((leaf) =>
        leaf instanceof DateTime && leaf.milliseconds < 0n
          ? new DateTime((leaf.milliseconds / 1000n) * 1000n)
          : leaf,
      );
      if (await inquiry.bothAgree(variant)) return true;
      const command = mapTree(variant.command, inWholeSeconds);
      return !inquiry.ourCode && !inquiry.theirCode && inquiry.bothAgree({ ...variant, command });
    },
  },
  {
    name: "a decimal in one partition leaves the type of the next one's $expMovingAvg alone",
    reason: '7.0.34 forgets to reset that.',
    isForBoth: true,
    appliesTo: (command) => someNode(command, (node) => node?.partitionBy !== undefined),
    translate: afterWindow('$expMovingAvg', (value) => ({ $toDouble: value })),
  },
  {
    name: 'a field that an expression removes keeps no place',
    reason: 'Expressions give plain BSON. mongod gives our order when the object is rebuilt.',
    translate: translating(['$setField', '$unsetField'], (spec, name) =>
      withValues(
        { p: { [name]: spec } },
        { $cond: [isOfType('$$p', 'object'), { $mergeObjects: ['$$p'] }, '$$p'] },
      ),
    ),
  },
  {
    name: 'null does not match undefined',
    reason: 'Changed in 8.0, and the outside suite expects it.',
    holds: (inquiry) =>
      inquiry.involves((value) => value === BSON_UNDEFINED) &&
      someNode(
        inquiry.command,
        (value, name) => value === null || name === '$lookup' || name === '$graphLookup',
      ) &&
      inquiry.bothAgree(inquiry.withLeaves((leaf) => (leaf === BSON_UNDEFINED ? null : leaf))),
  },
  {
    name: 'partitionBy takes the whole document',
    reason: '7.0.34 fails an inner assertion.',
    translate: translating(['$setWindowFields', '$fill'], (spec, name) =>
      ['$$ROOT', '$$CURRENT'].includes(spec?.partitionBy)
        ? { [name]: { ...spec, partitionBy: { $ifNull: [spec.partitionBy, null] } } }
        : undefined,
    ),
  },
  {
    name: "the $expr of a write or a distinct uses the collection's collation for constants too",
    reason:
      '7.0.34 works them out before it knows the collation. It gives our answer when the command names it.',
    holds(inquiry) {
      const { collation } = inquiry.trial.collections.c.options;
      const list = ['updates', 'deletes'].find((name) => Array.isArray(inquiry.command[name]));
      if (collation === undefined || !inquiry.uses('$expr')) return false;
      if ('distinct' in inquiry.command)
        return inquiry.mongodAgrees({
          command: { ...inquiry.command, collation: inquiry.command.collation ?? collation },
        });
      if (list === undefined) return false;
      const writes = inquiry.command[list].map((write) => ({
        ...write,
        collation: write?.collation ?? collation,
      }));
      return inquiry.mongodAgrees({ command: { ...inquiry.command, [list]: writes } });
    },
  },
  {
    name: 'a collated index takes a symbol',
    reason: 'Stored indexes may hold one. The type is deprecated.',
    holds: ({ theirs }) => /Cannot index type Symbol with a collation/.test(messageOf(theirs)),
  },
  {
    name: "a fault in $merge's whenMatched pipeline is refused at once",
    reason: 'mongod parses it only when it has a document to write.',
    async holds(inquiry) {
      const stages = inquiry.command.pipeline?.at?.(-1)?.$merge?.whenMatched;
      if (!inquiry.ourCode || !Array.isArray(stages)) return false;
      const command = { update: 'f', updates: [{ q: { _id: null }, u: stages, c: { new: {}, given: 0 } }] };
      return codeOf(await inquiry.ask('mongod', { command })) === inquiry.ourCode;
    },
  },
  {
    name: 'an index or a sort has other rules for which arrays it refuses',
    reason:
      'A sort uses index keys, and stored indexes may hold these: a field named like a position, a position beside another array, an array beside a hashed field.',
    async holds(inquiry) {
      const refusals = show(inquiry.theirs.refusal ?? inquiry.theirs.reply);
      if (/code: 16766/.test(refusals) && (await agreeWithoutKeys(inquiry, isHashedCompound))) return true;
      return /Ambiguous field name|parallel arrays/.test(refusals) && agreeWithoutKeys(inquiry, isByPosition);
    },
  },
  {
    name: 'a locale that implies `backwards` or `caseFirst` takes a low strength',
    reason:
      'Stored collections and indexes may have it. mongod refuses the option even though it was not given.',
    holds: ({ theirs }) =>
      [
        messageOf(theirs),
        ...(theirs.reply.get('writeErrors') ?? []).map((error) => error.get('errmsg')),
      ].some((message) =>
        /'backwards' is invalid(?!.*backwards:)|'caseFirst' is invalid(?!.*caseFirst:)/.test(message),
      ),
  },
  {
    name: '$densify fills a partition whose values all lie below its bounds',
    reason: "As 7.0's manual says; 7.0.34 passes over some.",
    holds(inquiry) {
      const isBounded = (node) =>
        node?.$densify?.partitionByFields && Array.isArray(node.$densify.range?.bounds);
      if (!someNode(inquiry.command, isBounded)) return false;
      const dropEarly = ({ $densify: { field, range } }) => ({
        $match: { [field]: { $not: { $lt: range.bounds[0] } } },
      });
      const command = mapTree(inquiry.command, (node) =>
        Array.isArray(node)
          ? node.flatMap((stage) => (isBounded(stage) ? [dropEarly(stage), stage] : [stage]))
          : node,
      );
      return inquiry.bothAgree({ command });
    },
  },
  {
    name: '$densify tells a tiny decimal from zero',
    reason:
      '7.0.34 takes one that is too small for a double to be on the step, and then gives the lower bound last.',
    holds(inquiry) {
      const isTiny = (value) =>
        value instanceof Decimal128 && toNumber(value) === 0 && !toBig(value).isZero();
      return (
        inquiry.uses('$densify') &&
        inquiry.involves(isTiny) &&
        inquiry.bothAgree(inquiry.withLeaves((leaf) => (isTiny(leaf) ? toDecimal(new Double(1e-20)) : leaf)))
      );
    },
  },
  {
    name: 'a hinted wildcard index refuses a query that it cannot narrow',
    reason:
      'Ours serves no path with a position, $exists, $type, $mod or unanchored pattern. Without the hint the query is answered.',
    holds: (inquiry) =>
      inquiry.ourCode === 291 &&
      /hinted wildcard/.test(messageOf(inquiry.ours)) &&
      inquiry.bothAgree({ command: scanning(inquiry.command) }),
  },
  {
    name: '$lookup and $out have the usual codes for an unknown, missing or mistyped option',
    reason: 'The outside suite expects them; 7.0.34 has one code for all.',
    holds: ({ ours, ourCode, theirCode }) =>
      [9, 16994].includes(theirCode) &&
      [14, 40414, 40415].includes(ourCode) &&
      /\$lookup|\$out|localField|^'as'/.test(messageOf(ours)),
  },
  {
    name: '$merge takes a null _id, and distinct a key that is no field path',
    reason: 'The outside suite expects both.',
    holds(inquiry) {
      const { command, ourCode, theirCode } = inquiry;
      if ('distinct' in command)
        return (
          ourCode === undefined &&
          [15998, 16410, 40352, 40353].includes(theirCode) &&
          /^$|^[.$]|\.[.$]|\.$/.test(command.key)
        );
      if (theirCode !== 51132) return false;
      const naming = { $set: { _id: { $cond: [isOfType('$_id', 'null', 'undefined'), 'null', '$_id'] } } };
      return inquiry.bothAgree({
        command: { ...command, pipeline: command.pipeline.toSpliced(-1, 0, naming) },
      });
    },
  },
  {
    name: "$linearFill does not compare one partition's sort values with another's",
    reason: '7.0.34 forgets to reset the last value, and finds a repeat or a change of type.',
    holds(inquiry) {
      // A repeat within a partition is still found when each is filled alone.
      const apart = ({ partitionBy = null, ...spec }) => [
        { $group: { _id: { $ifNull: [partitionBy, null] }, all: { $push: '$$ROOT' } } },
        { $sort: { _id: 1 } },
        ...forEach('$all', { $setWindowFields: spec }),
      ];
      return (
        /no repeated values|Conflicting sort value types/.test(messageOf(inquiry.theirs)) &&
        inquiry.mongodAgrees({ command: replacingStage(inquiry.command, '$setWindowFields', apart) })
      );
    },
  },
  {
    name: '$ifNull takes a constant null before one other operand',
    reason: '7.0.34 drops the null, and where it optimizes the call again finds too few operands.',
    holds(inquiry) {
      const hiding = (node, names) => (names.at(-2) === '$ifNull' ? withValues({ p: node }, '$$p') : node);
      return (
        inquiry.theirCode === 5868001 && inquiry.mongodAgrees({ command: mapTree(inquiry.command, hiding) })
      );
    },
  },
  {
    name: '$graphLookup finds the same for the same start',
    reason:
      "7.0.34's cache loses a match of null with an array's element that lacks the field. It gives our answer for each document alone.",
    holds: (inquiry) =>
      inquiry.uses('$graphLookup') &&
      !inquiry.ourCode &&
      !inquiry.theirCode &&
      inquiry.mongodAgrees({
        command: replacingStage(inquiry.command, '$graphLookup', (spec) =>
          forEach(['$$ROOT'], { $graphLookup: spec }),
        ),
      }),
  },
  {
    name: '$replaceAll puts nothing inside a character',
    reason: '7.0.34 finds the empty string between its bytes too, and gives text that is not UTF-8.',
    holds(inquiry) {
      const isWide = {
        $and: [
          isOfType('$$p', 'string'),
          { $regexMatch: { input: { $toString: '$$p' }, regex: '[^\\x00-\\x7f]' } },
        ],
      };
      const avoiding = translating(['$replaceAll'], (spec) => ({
        $replaceAll: {
          ...spec,
          find: withValues(
            { p: spec.input, q: spec.find },
            { $cond: [{ $and: [{ $eq: ['$$q', ''] }, isWide] }, '?', '$$q'] },
          ),
        },
      }));
      return (
        inquiry.uses('$replaceAll') &&
        !inquiry.ourCode &&
        !inquiry.theirCode &&
        inquiry.bothAgree({ command: mapTree(inquiry.command, avoiding) })
      );
    },
  },
  {
    name: 'infinity stays infinity among the powers of two',
    reason: "7.0.34 overflows the exponent's int, and bounds that bucket with zero.",
    holds(inquiry) {
      if (inquiry.ourCode || inquiry.theirCode || !someNode(inquiry.command, (node) => node === 'POWERSOF2'))
        return false;
      const bounded = (p) =>
        withValues({ p }, { $cond: [{ $eq: ['$$p', new Double(Infinity)] }, new Double(1e300), '$$p'] });
      const command = replacingStage(inquiry.command, '$bucketAuto', (spec) => [
        { $bucketAuto: { ...spec, groupBy: bounded(spec.groupBy) } },
      ]);
      return inquiry.bothAgree({ command });
    },
  },
  {
    name: 'an infinity or NaN that has left a window has no part in its deviation',
    reason: '7.0.34 counts it while it works out the squares of the others. Later versions do not.',
    holds(inquiry) {
      const endless = [Number.NaN, Infinity, -Infinity].map((number) => new Double(number));
      const finite = (p) => withValues({ p }, { $cond: [{ $in: ['$$p', endless] }, null, '$$p'] });
      const command = mapTree(inquiry.command, (node) => {
        const name = ['$stdDevPop', '$stdDevSamp'].find((each) => node?.[each] !== undefined);
        const start = (node?.window?.documents ?? node?.window?.range)?.[0] ?? 'unbounded';
        return name === undefined || start === 'unbounded' ? node : { ...node, [name]: finite(node[name]) };
      });
      return (
        !inquiry.ourCode &&
        !inquiry.theirCode &&
        show(command) !== show(inquiry.command) &&
        inquiry.bothAgree({ command })
      );
    },
  },
  {
    name: 'a positional path ends at a field that is missing',
    reason:
      '7.0.34 passes over that part of the path, and takes an array of the next name from the level above.',
    holds(inquiry) {
      const { projection, fields } = inquiry.command;
      const [path] = entriesOf(projection ?? fields)?.find(([name]) => /\..*\.\$$/.test(name)) ?? [];
      const hasArray = (document) =>
        someNode(document, (node, name) => Array.isArray(node) && path.split('.').includes(name));
      const isAffected = (document) => breaksOff(document, path) && hasArray(document);
      return (
        path !== undefined &&
        inquiry.trial.collections.c.documents.some(isAffected) &&
        inquiry.bothAgree(
          inquiry.withCollections(({ documents }) => ({
            documents: documents.filter((each) => !isAffected(each)),
          })),
        )
      );
    },
  },
  {
    name: "an array in partitionBy or in $densify's field is refused as such, also beside another array",
    reason: "Both are faults, and mongod's sort meets the pair first.",
    holds: ({ ours, theirs }) =>
      /^'partitionBy' cannot be an array|^\$densify's field .* found: array/.test(messageOf(ours)) &&
      /parallel arrays|Ambiguous field name/.test(messageOf(theirs)),
  },
  {
    name: 'a descending _id index is refused for its key before its options',
    reason: 'Both are faults, and both servers refuse the index.',
    holds: ({ command, ourCode, theirCode }) =>
      command.indexes?.[0]?.key?._id === -1 && ourCode === 2 && theirCode === 197,
  },
  {
    name: '$zip gives null for a default that is missing',
    reason: '7.0.34 leaves a hole, so that the later values move up a place.',
    translate: translating(['$zip'], (spec) =>
      Array.isArray(spec?.defaults)
        ? {
            $zip: {
              ...spec,
              defaults: spec.defaults.map((p) =>
                withValues({ p }, { $cond: [isOfType('$$p', 'missing'), null, '$$p'] }),
              ),
            },
          }
        : undefined,
    ),
  },
  {
    name: 'a removed field keeps its place only between stages that reshape',
    reason:
      'Other stages take plain BSON. mongod gives our order when its documents are rebuilt beside them.',
    holds(inquiry) {
      const keepsPlaces = (stage) =>
        ['$set', '$addFields', '$project', '$unset', '$match'].includes(entriesOf(stage)?.[0]?.[0]);
      const rebuilding = { $replaceWith: rebuilt('$$ROOT', 4) };
      const withRebuilds = (stages) =>
        stages.flatMap((stage, place) =>
          place === 0 || (keepsPlaces(stage) && keepsPlaces(stages[place - 1]))
            ? [stage]
            : [rebuilding, stage],
        );
      const command = mapTree(inquiry.command, (node, names) =>
        Array.isArray(node) && (names.at(-1) === 'pipeline' || names.at(-2) === '$facet')
          ? withRebuilds(node)
          : node,
      );
      return (
        'pipeline' in command && !inquiry.ourCode && !inquiry.theirCode && inquiry.mongodAgrees({ command })
      );
    },
  },
  {
    name: '$set refuses paths that conflict, also if one holds an empty object',
    reason:
      '7.0.34 overlooks that conflict and drops one of the two. It refuses it if the object is a $literal.',
    translate: (node, ancestors) =>
      typeof ancestors.at(-1) === 'number'
        ? translating(['$set', '$addFields'], (spec, name) => ({ [name]: emptyAsLiteral(spec) }))(
            node,
            ancestors,
          )
        : node,
  },
  {
    name: 'the least and the greatest percentile are among the values',
    reason:
      '7.0.34 starts its search for them from finite doubles: it gives 2.2e-308 if no value is positive, and 1.8e308 if all are infinite.',
    translate: (node, names) =>
      names.at(-3) === '$percentile' && names.at(-2) === 'p' ? (NEAR_END.get(node) ?? node) : node,
  },
  {
    name: 'arrayFilters may be null',
    reason: 'The outside suite expects it.',
    translate: (node) =>
      [null, BSON_UNDEFINED].includes(node?.arrayFilters) ? { ...node, arrayFilters: undefined } : node,
  },
  {
    name: 'a find projects after it sorts and skips',
    reason:
      'Without a limit 7.0.34 projects first, and so may sort by what is left of an array, or fail on a document that it skips. With one it gives our answer.',
    holds(inquiry) {
      const { command, ourCode, theirCode } = inquiry;
      if (!('find' in command) || !command.projection || !command.sort || command.limit || ourCode)
        return false;
      const isDotted = entriesOf(command.sort)?.some(([path]) => path.includes('.'));
      if (!(theirCode ? command.skip : isDotted)) return false;
      return inquiry.mongodAgrees({ command: { ...command, limit: 1000 } });
    },
  },
  {
    name: 'an index changes what mongod answers',
    reason: 'An index cannot tell missing from null, for one. We give what mongod gives without it.',
    holds(inquiry) {
      const { collections, writes } = inquiry.trial;
      if (
        Object.values(collections).every(({ indexes }) => indexes.length === 0) ||
        'createIndexes' in inquiry.command ||
        dependsOnHint(inquiry)
      )
        return false;
      const scan = { command: scanning(inquiry.command) };
      const isPlain = ({ key }) => !Object.keys(key)[0].endsWith('$**');
      // A wildcard index refuses no write, so the collection that is written can lose it too.
      return inquiry.mongodAgrees(scan, {
        ...scan,
        ...inquiry.withCollections(({ indexes }, name) => ({
          indexes: name === writes ? indexes.filter(isPlain) : [],
        })),
      });
    },
  },
];
