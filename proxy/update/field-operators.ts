import { compareValues } from '../bson/compare.ts';
import { Doc } from '../bson/doc.ts';
import { formatValue } from '../bson/format.ts';
import { DateTime, isArray, Timestamp, typeName, type Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { badValue } from '../query/tree/nodes.ts';
import { arrayIndexOf, splitPath } from '../values/field-path.ts';
import {
  describe,
  type ModifierParser,
  type ModifierTable,
  modifier,
  replaceIfDifferent,
  type Target,
} from './modifier.ts';
import { isArrayFilterPart, parseUpdatePath } from './tree.ts';

function extreme(side: 1 | -1): ModifierParser {
  return (operand, _path, { collator }) =>
    modifier((current) =>
      current === undefined || compareValues(operand, current, collator) === side ? operand : current,
    );
}

let lastTimestamp = new Timestamp(0, 0);

function nextTimestamp(nowMs: number): Timestamp {
  const seconds = Math.floor(nowMs / 1000);
  lastTimestamp = new Timestamp(seconds, seconds === lastTimestamp.seconds ? lastTimestamp.increment + 1 : 1);
  return lastTimestamp;
}

function currentDateType(operand: Value): 'date' | 'timestamp' {
  if (typeof operand === 'boolean') return 'date';
  if (!(operand instanceof Doc)) {
    throw badValue(
      `${typeName(operand)} is not valid type for $currentDate. Please use a boolean ('true') or a $type expression.`,
    );
  }
  const unknown = operand.names().find((name) => name !== '$type');
  if (unknown !== undefined) throw badValue(`Unrecognized $currentDate option: ${unknown}`);
  const type = operand.get('$type');
  if (type === 'date' || type === 'timestamp') return type;
  throw badValue(
    "The '$type' string field is required to be 'date' or 'timestamp': {$currentDate: {field : {$type: 'date'}}}",
  );
}

function checkStatic(parts: readonly string[], role: string): void {
  if (parts.some((part) => part === '$' || isArrayFilterPart(part))) {
    throw badValue(`The ${role} field for $rename may not be dynamic: ${parts.join('.')}`);
  }
}

function arrayElementError(role: string, path: string, target: Target): MongoError {
  return badValue(
    `The ${role} field cannot be an array element, '${path}' in doc with ${describe(target)} has an array field`,
  );
}

const decodedFields = new WeakMap<Doc, ReadonlyMap<string, Value>>();

/** Decoded once, or renaming many fields would search the document for each. Of two with one name, the first counts. */
function fieldsOf(document: Doc): ReadonlyMap<string, Value> {
  const fields = decodedFields.get(document) ?? new Map(document.entries().reverse());
  decodedFields.set(document, fields);
  return fields;
}

function readSource(parts: readonly string[], target: Target): Value | undefined {
  let value: Value | undefined = target.original;
  let isInArray = false;
  for (const part of parts) {
    if (value === undefined) return undefined;
    if (value instanceof Doc) value = fieldsOf(value).get(part);
    else if (isArray(value) && arrayIndexOf(part) >= 0) {
      value = value[Number(part)];
      isInArray = true;
    } else {
      throw new MongoError(
        'PathNotViable',
        `cannot use the part (${part} of ${parts.join('.')}) to traverse ${formatValue(value)}`,
      );
    }
  }
  if (isInArray && value !== undefined) throw arrayElementError('source', parts.join('.'), target);
  return value;
}

const parseRename: ModifierParser = (destination, path, _context, addAt) => {
  const movesTo = typeof destination === 'string' ? splitPath(destination)[0] : undefined;
  addAt(path, { ...modifier(() => undefined), movesTo });
  if (typeof destination !== 'string') {
    throw badValue(`The 'to' field for $rename must be a string: ${path}: ${formatValue(destination)}`);
  }
  if (destination.includes('\0'))
    throw new MongoError(9867600, "The 'to' field for $rename cannot contain a null byte");
  const [source, destinationParts] = [path, destination].map(parseUpdatePath);
  checkStatic(source, 'source');
  checkStatic(destinationParts, 'destination');
  if (`${path}.`.startsWith(`${destination}.`) || destination.startsWith(`${path}.`)) {
    throw badValue(
      `The source and target field for $rename must not be on the same path: ${path}: "${destination}"`,
    );
  }
  addAt(
    destination,
    modifier((current, target) => {
      const moved = readSource(source, target);
      if (moved === undefined) return current;
      if (target.isInArray) throw arrayElementError('destination', destination, target);
      return moved;
    }),
  );
  return undefined;
};

export const FIELD_MODIFIERS: ModifierTable = {
  $set: (operand) => modifier((current) => replaceIfDifferent(current, operand)),
  $setOnInsert: (operand) => modifier((current, { isInsert }) => (isInsert ? operand : current)),
  $unset: () => modifier(() => undefined),
  $min: extreme(-1),
  $max: extreme(1),
  $rename: parseRename,
  $currentDate: (operand, _path, { nowMs }) => {
    const isDate = currentDateType(operand) === 'date';
    return modifier(() => (isDate ? new DateTime(nowMs) : nextTimestamp(nowMs)));
  },
};
