// Where MongoDB defines no one result. Each allowance asks mongod for another of its right answers, and holds only
// if that is exactly ours. Where mongod cannot be asked, `normalize(outcome, inquiry)` takes out what is open.
import { Doc } from '../../proxy/bson/doc.ts';
import { isNumeric, toNumber } from '../../proxy/bson/numbers.ts';
import { Double } from '../../proxy/bson/value.ts';
import { codeOf, describe, documentsOf, messageOf } from './outcome.ts';
import { shrink } from './shrink.ts';
import { encode, entriesOf, isObject, mapTree, rebuild, show, someNode } from './tree.ts';

const NATURAL = { $natural: 1 };

/** The command, reading the documents in the order of their insertion. */
export function scanning(command) {
  const list = ['updates', 'deletes'].find((name) => Array.isArray(command[name]));
  if (list !== undefined)
    return { ...command, [list]: command[list].map((write) => ({ ...write, hint: NATURAL })) };
  // 7.0's distinct takes no hint, but no index serves a double denial.
  if ('distinct' in command)
    return isObject(command.query) ? { ...command, query: { $nor: [{ $nor: [command.query] }] } } : command;
  return 'insert' in command ? command : { ...command, hint: NATURAL };
}

/** A hint that is refused, or that names an index which leaves documents out, is meant to change the answer. */
export function dependsOnHint({ command, trial, ours, theirs }) {
  const partial = trial.collections.c.indexes.filter((spec) => spec.sparse || spec.partialFilterExpression);
  const hints = partial.flatMap(({ key, name }) => [show(key), show(name)]);
  return (
    /hint/i.test(`${messageOf(theirs)} ${messageOf(ours)}`) ||
    someNode(command, (node, name) => name === 'hint' && hints.includes(show(node)))
  );
}

const sortedTexts = (documents) => String(documents.map((document) => show(document)).sort());

/** mongod shows which documents tie, by breaking the ties one way and then the other. */
export async function differsInTies(inquiry) {
  const { command, ours, theirs } = inquiry;
  if (!('find' in command) || !command.sort || '_id' in command.sort || inquiry.ourCode || inquiry.theirCode)
    return false;
  const ids = async (_id) => {
    const { reply } = await inquiry.ask('mongod', {
      command: { ...command, projection: { _id: 1 }, sort: { ...command.sort, _id } },
    });
    return documentsOf(reply) ?? [];
  };
  const [up, down, left, right] = [
    await ids(1),
    await ids(-1),
    documentsOf(ours.reply),
    documentsOf(theirs.reply),
  ];
  const agreeUpTo = (end, first, second) =>
    sortedTexts(first.slice(0, end)) === sortedTexts(second.slice(0, end));
  return (
    left.length === right.length &&
    up.length === right.length &&
    up.every((_, place) => !agreeUpTo(place + 1, up, down) || agreeUpTo(place + 1, left, right))
  );
}

function differsInFirstMet(inquiry) {
  if (dependsOnHint(inquiry)) return false;
  const command = scanning(inquiry.command);
  const rotated = (place) =>
    inquiry.withCollections(
      ({ documents }, name) =>
        name === 'c' && { documents: [...documents.slice(place), ...documents.slice(0, place)] },
    );
  return inquiry.mongodAgrees(
    ...inquiry.trial.collections.c.documents.map((_, place) => ({ command, ...rotated(place) })),
  );
}

/** A write that stops at an error, or that follows another, depends on the whole order of its visits. */
function differsInVisits(inquiry) {
  const [updates, deletes] = [inquiry.command.updates ?? [], inquiry.command.deletes ?? []];
  const dependsOnOrder =
    updates.length > 1 || deletes.length > 1 || (updates[0]?.multi && (inquiry.ourCode || inquiry.theirCode));
  return (
    dependsOnOrder && !dependsOnHint(inquiry) && inquiry.bothAgree({ command: scanning(inquiry.command) })
  );
}

/** Whether the other server reports this one's error too, once the trial is cut down to what causes it. */
async function isSharedFault(inquiry, server, code) {
  let isShared = false;
  const stillFails = async (trial) => {
    const outcome = await inquiry.ask(server, trial);
    if (codeOf(outcome) !== code) return false;
    const other = await inquiry.ask(server === 'mongod' ? 'flashlane' : 'mongod', trial);
    isShared = server === 'mongod' ? inquiry.agree(other, outcome) : inquiry.agree(outcome, other);
    return true;
  };
  await shrink(inquiry.trial, stillFails, () => isShared);
  return isShared;
}

async function hasTwoFaults(inquiry) {
  const { ourCode, theirCode } = inquiry;
  if (ourCode === undefined || theirCode === undefined || ourCode === theirCode) return false;
  return (await isSharedFault(inquiry, 'flashlane', ourCode)) && isSharedFault(inquiry, 'mongod', theirCode);
}

/** mongod keeps a stage's outputs in a hash table, so here it is we who are asked for the other orders. */
async function differsInOutputOrder(inquiry) {
  const isWindowing = (node) => entriesOf(node?.$setWindowFields?.output ?? node?.$fill?.output)?.length > 1;
  for (let choice = 1, count = 1; choice < 2 ** count; choice++) {
    count = 0;
    const command = mapTree(inquiry.command, (node) => {
      if (!isWindowing(node) || !(choice & (1 << count++))) return node;
      const [[name, spec]] = entriesOf(node);
      return { [name]: { ...spec, output: Object.fromEntries(entriesOf(spec.output).reverse()) } };
    });
    if (count > 0 && inquiry.agree(await inquiry.ask('flashlane', { command }), inquiry.theirs)) return true;
  }
  return false;
}

/** The filter with each `$expr` after the conditions beside it. */
function withExprLast(node) {
  const hasExpr = (part) => Number(someNode(part, (_, name) => name === '$expr'));
  const entries = entriesOf(node)?.map(([name, part]) => [
    name,
    ['$and', '$or', '$nor'].includes(name) || Array.isArray(node) ? withExprLast(part) : part,
  ]);
  return entries
    ? rebuild(
        node,
        entries.sort(([a, left], [b, right]) => hasExpr({ [a]: left }) - hasExpr({ [b]: right })),
      )
    : node;
}

/** The command with nothing moved or dropped across its stages. */
function unoptimized(command) {
  const apart = (stages) =>
    stages.flatMap((stage) => [{ $_internalInhibitOptimization: {} }, stage]).slice(1);
  return mapTree(command, (node, names) => {
    if (names.at(-1) === '$match') return withExprLast(node);
    return Array.isArray(node) && (names.at(-1) === 'pipeline' || names.at(-2) === '$facet')
      ? apart(node)
      : node;
  });
}

function conditionsOf(filter) {
  return entriesOf(filter).flatMap(([name, part]) =>
    name === '$and' && part?.length > 0 && part.every?.(isObject)
      ? part.flatMap(conditionsOf)
      : [{ [name]: part }],
  );
}

/** The command with a stage for each condition of a `$match`, since mongod reorders those within one. */
function withConditionsApart(command) {
  const apart = (stage) =>
    isObject(stage?.$match)
      ? withExprLast(conditionsOf(stage.$match)).map(($match) => ({ $match }))
      : [stage];
  return mapTree(command, (node) => (Array.isArray(node) ? node.flatMap(apart) : node));
}

/** The manual warns that the optimizer may move or drop work, and an error with it. */
async function differsInUnusedWork(inquiry) {
  if (!Array.isArray(inquiry.command.pipeline) || !(inquiry.ourCode || inquiry.theirCode)) return false;
  const variants = [inquiry.command, withConditionsApart(inquiry.command)];
  if (await inquiry.mongodAgrees(...variants.map((command) => ({ command: unoptimized(command) }))))
    return true;
  // Our scan filters before it sorts, where mongod leaves some conditions after the sort.
  const pipeline = inquiry.command.pipeline.flatMap((stage) =>
    stage?.$sort ? [stage, { $skip: 0 }] : [stage],
  );
  return (
    /cannot sort/.test(messageOf(inquiry.theirs)) &&
    inquiry.agree(
      await inquiry.ask('flashlane', { command: { ...inquiry.command, pipeline } }),
      inquiry.theirs,
    )
  );
}

/** The optimizer does not fetch a field that is only overwritten, so the new value comes last. */
function differsInUnreadField(inquiry) {
  if (!Array.isArray(inquiry.command.pipeline) || !inquiry.uses('$set', '$addFields')) return false;
  const byName = (node) =>
    isObject(node)
      ? rebuild(
          node,
          entriesOf(node).sort(([left], [right]) => (left < right ? -1 : 1)),
        )
      : node;
  const sorted = (outcome) => ({
    ...outcome,
    reply: mapTree(outcome.reply, byName),
    contents: outcome.contents && mapTree(outcome.contents, byName),
  });
  return (
    inquiry.agree(sorted(inquiry.ours), sorted(inquiry.theirs)) &&
    inquiry.mongodAgrees({ command: unoptimized(inquiry.command) })
  );
}

/** mongod picks a percentile with a selection that is not stable. */
function differsInWhichZero(inquiry) {
  const unsigned = (outcome) => describe(outcome, inquiry.trial).replaceAll('Double(-0)', 'Double(0)');
  if (!inquiry.uses('$percentile', '$median') || unsigned(inquiry.ours) !== unsigned(inquiry.theirs))
    return false;
  const plain = { $cond: [{ $eq: ['$$this', 0] }, 0, '$$this'] };
  const inputs = { $cond: [{ $isArray: '$$this' }, { $map: { input: '$$this', in: plain } }, plain] };
  const command = mapTree(inquiry.command, (node, names) =>
    names.at(-1) === 'input' && ['$percentile', '$median'].includes(names.at(-2))
      ? { $let: { vars: { this: node }, in: inputs } }
      : node,
  );
  return inquiry.bothAgree({ command });
}

/** A join's own pipeline is worked out once, for each document, or not at all. */
async function differsInUnusedJoin(inquiry) {
  if (Boolean(inquiry.ourCode) === Boolean(inquiry.theirCode)) return false;
  const joins = [];
  someNode(
    inquiry.command,
    (node, name) => void (['$lookup', '$graphLookup'].includes(name) && isObject(node) && joins.push(node)),
  );
  for (const { from, pipeline = [], restrictSearchWithMatch: $match = {} } of joins) {
    const command = {
      aggregate: from,
      pipeline: [{ $match }].concat(pipeline),
      let: { outer: null },
      cursor: {},
    };
    const outcome = await inquiry.ask(inquiry.ourCode ? 'mongod' : 'flashlane', {
      command,
      writes: undefined,
    });
    if (inquiry.ourCode ? inquiry.agree(inquiry.ours, outcome) : inquiry.agree(outcome, inquiry.theirs))
      return true;
  }
  return false;
}

/** The manual says that a faulty condition beside others may or may not be reached. */
async function differsInUnusedCondition(inquiry) {
  const { command, ourCode, theirCode } = inquiry;
  if (Boolean(ourCode) === Boolean(theirCode) || !inquiry.uses('$and', '$or', '$nor')) return false;
  const conditions = [];
  someNode(command, (node, name) => void (name === '$expr' && conditions.push(node)));
  for (const $expr of conditions) {
    const alone = {
      command: { count: 'c', query: { $expr }, collation: command.collation },
      writes: undefined,
    };
    const codes = [codeOf(await inquiry.ask('mongod', alone)), codeOf(await inquiry.ask('flashlane', alone))];
    if (!codes.every((code) => code === (ourCode ?? theirCode))) continue;
    const without = (answer) => ({
      command: mapTree(command, (node, names) =>
        names.at(-1) === '$expr' && show(node) === show($expr) ? answer : node,
      ),
    });
    // The server that did not fail never needed the condition.
    const [server, outcome] = ourCode ? ['mongod', inquiry.theirs] : ['flashlane', inquiry.ours];
    for (const variant of [without(true), without(false)])
      if (!inquiry.agree(outcome, await inquiry.ask(server, variant)) || !(await inquiry.bothAgree(variant)))
        return false;
    return true;
  }
  return false;
}

/** mongod compares with a constant set first, but not in the filter of a scan, so an early mismatch may hide a fault. */
async function differsInUnusedSet(inquiry) {
  if (!inquiry.uses('$setEquals') || !(inquiry.ourCode || inquiry.theirCode)) return false;
  const command = mapTree(inquiry.command, (node, names) =>
    names.at(-2) === '$setEquals' && names.includes('$expr') ? { $let: { vars: {}, in: node } } : node,
  );
  return inquiry.agree(await inquiry.ask('flashlane', { command }), inquiry.theirs);
}

/** Nor does it say which branch of an `$or` is tried first. mongod sorts them, so it is we who are asked. */
async function differsInBranchOrder(inquiry) {
  if (Boolean(inquiry.ourCode) === Boolean(inquiry.theirCode) || !inquiry.uses('$expr')) return false;
  for (const place of [1, 2]) {
    const command = mapTree(inquiry.command, (node, names) =>
      ['$or', '$nor'].includes(names.at(-1)) &&
      !names.includes('$expr') &&
      Array.isArray(node) &&
      !names.includes('pipeline')
        ? [...node.slice(place), ...node.slice(0, place)]
        : node,
    );
    if (inquiry.agree(await inquiry.ask('flashlane', { command }), inquiry.theirs)) return true;
  }
  return false;
}

/** mongod tries several plans, and fails if one meets a faulty condition on a document that another plan never reads. */
async function differsInTriedPlan(inquiry) {
  if (inquiry.ourCode || !/error while multiplanner/.test(messageOf(inquiry.theirs))) return false;
  const scan = scanning(inquiry.command);
  const never = mapTree(scan, (node, names) => (names.at(-1) === '$expr' ? false : node));
  return (await inquiry.bothAgree({ command: scan })) && inquiry.mongodAgrees({ command: never });
}

/** The answers are equal as numbers, and the same once the documents' whole numbers are of one type. */
async function differsInWhichEqual(inquiry) {
  if (!inquiry.uses('$min', '$max', '$minN', '$maxN', '$densify')) return false;
  const untyped = (outcome) =>
    describe(outcome, inquiry.trial).replace(/(?:Long|Double|Decimal)\((-?\d+)(?:\.0*)?\)/g, '$1');
  if (untyped(inquiry.ours) !== untyped(inquiry.theirs)) return false;
  const retyped = (retype) =>
    inquiry.withCollections(({ documents }) => ({
      documents: documents.map((each) =>
        mapTree(each, (leaf) =>
          isNumeric(leaf) && Math.abs(toNumber(leaf)) < 2 ** 31 && Number.isInteger(toNumber(leaf))
            ? retype(toNumber(leaf))
            : leaf,
        ),
      ),
    }));
  for (const retype of [(whole) => whole | 0, BigInt, (whole) => new Double(whole)])
    if (!(await inquiry.bothAgree(retyped(retype)))) return false;
  return true;
}

/** The paths that a filter may give a value to, each as its names. */
function equalityPaths(filter) {
  return (entriesOf(filter) ?? []).flatMap(([path, test]) => {
    if (path === '$and' || path === '$or') return Array.isArray(test) ? test.flatMap(equalityPaths) : [];
    const operators = isObject(test) ? entriesOf(test).filter(([name]) => name[0] === '$') : [];
    const isEquality =
      operators.length === 0 || operators.some(([name]) => ['$eq', '$in', '$all'].includes(name));
    return typeof path === 'string' && path[0] !== '$' && isEquality ? [path.split('.')] : [];
  });
}

/**
 * mongod takes a filter's equalities from a hash table whose order changes with each start, so no command can ask for
 * ours. In an upserted document, the fields on their paths are sorted among the places that they hold.
 */
function withSeedSorted(outcome, { command, trial }) {
  const writes = Array.isArray(command.updates)
    ? command.updates.filter((write) => write?.upsert)
    : [{ q: command.query, u: command.update }];
  const namesBelow = new Map();
  for (const path of writes.flatMap(({ q }) => equalityPaths(q))) {
    for (const [depth, name] of path.entries()) {
      const parent = path.slice(0, depth).join('.');
      namesBelow.set(parent, [...(namesBelow.get(parent) ?? []), name]);
    }
  }
  // These can put an object that the filter made at another path.
  const mayMove =
    command.fields !== undefined || writes.some(({ u }) => Array.isArray(u) || u?.$rename !== undefined);
  const sortNames = (node, names, isTop) => {
    // A stored document starts with `_id`, but a copy of `$$ROOT` inside it need not.
    const isSeeded = ([name]) => names.includes(name) && (name !== '_id' || !isTop);
    const seeded = entriesOf(node)
      .filter(isSeeded)
      .sort(([left], [right]) => (left < right ? -1 : 1));
    return rebuild(
      node,
      entriesOf(node).map((entry) => (isSeeded(entry) ? seeded.shift() : entry)),
    );
  };
  const sortSeeded = (node, above) => {
    if (!isObject(node)) return node;
    const groups = mayMove ? [...namesBelow.values()] : [namesBelow.get(above.join('.')) ?? []];
    return groups.reduce((current, names) => sortNames(current, names, above.length === 0), node);
  };
  const oldIds = trial.collections.c.documents.map((document) => show(encode(document).get('_id')));
  const sortUpserted = (node, above) =>
    node instanceof Doc &&
    (above.length === 1 ? above[0] === 'value' : above.length === 3 && above[1] === 'firstBatch') &&
    !(node.has('_id') && oldIds.includes(show(node.get('_id'))))
      ? mapTree(node, sortSeeded)
      : node;
  const { reply, contents } = outcome;
  const hasUpserted = reply.has('upserted') || reply.get('lastErrorObject')?.has('upserted');
  // findAndModify's projection can fail after the write.
  if (!hasUpserted && !(command.upsert && reply.has('code'))) return outcome;
  return {
    ...outcome,
    reply: mapTree(reply, sortUpserted),
    contents: contents && mapTree(contents, sortUpserted),
  };
}

export const UNDEFINED_RESULTS = [
  { name: 'the order of the fields that an upsert takes from its filter', normalize: withSeedSorted },
  { name: 'the order of documents that tie in a sort', holds: differsInTies },
  { name: 'the order of the fields that one window stage adds', holds: differsInOutputOrder },
  { name: 'which document is met first, without a sort', holds: differsInFirstMet },
  { name: 'the order in which a write visits documents', holds: differsInVisits },
  { name: 'an error in work that the optimizer moves or drops', holds: differsInUnusedWork },
  { name: "an error in a join's work that no result needs", holds: differsInUnusedJoin },
  { name: 'an error in a condition that no result needs', holds: differsInUnusedCondition },
  { name: 'an error in a set that no comparison needs', holds: differsInUnusedSet },
  { name: "which of a filter's branches is tried first", holds: differsInBranchOrder },
  { name: 'an error in a plan that is only tried', holds: differsInTriedPlan },
  { name: 'which of equal numbers of different types is kept', holds: differsInWhichEqual },
  { name: 'which of 0 and -0 is a percentile', holds: differsInWhichZero },
  { name: 'the place of a field that is overwritten unread', holds: differsInUnreadField },
  { name: 'which of two faults is reported', holds: hasTwoFaults, isSlow: true },
];
