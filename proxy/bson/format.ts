import { formatDecimal } from './decimal.ts';
import { BsonType, isArray, type TaggedValue, type Value } from './value.ts';

const LONGEST_TEXT = 160;
const MOST_ITEMS = 50;

function clip(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}...` : text;
}

function formatItems<T>(items: readonly T[], format: (item: T) => string): string {
  if (items.length === 0) return '';
  return ` ${items.slice(0, MOST_ITEMS).map(format).join(', ')}${items.length > MOST_ITEMS ? ', ...' : ''} `;
}

function formatDouble(value: number): string {
  if (Number.isNaN(value)) return 'nan';
  if (!Number.isFinite(value)) return value < 0 ? '-inf' : 'inf';
  return /^-?\d+$/.test(String(value)) ? `${value}.0` : String(value);
}

function formatTagged(value: TaggedValue): string {
  switch (value.type) {
    case BsonType.object:
      return `{${formatItems(value.entries(), ([name, field]) => `${clip(name)}: ${formatValue(field)}`)}}`;
    case BsonType.double:
      return formatDouble(value.value);
    case BsonType.decimal:
      return formatDecimal(value);
    case BsonType.objectId:
      return `ObjectId('${value.bytes.toString('hex')}')`;
    case BsonType.binData:
      return `BinData(${value.subtype}, ${clip(value.bytes.toString('hex', 0, LONGEST_TEXT).toUpperCase())})`;
    case BsonType.date:
      return `new Date(${value.milliseconds})`;
    case BsonType.timestamp:
      return `Timestamp(${value.seconds}, ${value.increment})`;
    case BsonType.regex:
      return `/${clip(value.pattern)}/${clip(value.options)}`;
    case BsonType.symbol:
      return formatValue(value.text);
    case BsonType.javascript:
      return clip(value.text);
    case BsonType.javascriptWithScope:
      return `CodeWScope( ${clip(value.text)}, ${formatValue(value.scope)})`;
    case BsonType.dbPointer:
      return `DBRef('${clip(value.text)}',${value.id.toString('hex')})`;
    case BsonType.minKey:
      return 'MinKey';
    case BsonType.maxKey:
      return 'MaxKey';
    case BsonType.undefined:
      return 'undefined';
  }
}

/** A value as MongoDB's error messages show it, such as `{ a: [ 1, "x" ] }`. Long values are cut short. */
export function formatValue(value: Value | undefined): string {
  if (value === undefined) return 'MISSING';
  if (typeof value === 'string') return `"${clip(value)}"`;
  if (isArray(value)) return `[${formatItems(value, formatValue)}]`;
  return typeof value === 'object' && value !== null ? formatTagged(value) : String(value);
}
