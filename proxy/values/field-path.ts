import { compareStrings } from '../bson/compare.ts';
import { MongoError } from '../errors.ts';

/** No document is nested more deeply, so no longer path can lead anywhere. */
export const MAX_PATH_PARTS = 200;

const NUMBER = /^(?:0|[1-9]\d*)$/;
/** To mongod, a larger number is a name. */
const LARGEST_INDEX = 0xffff_ffff;
const MOST_INDEX_DIGITS: number = String(LARGEST_INDEX).length;

const ALLOWED_DOLLAR_NAMES: ReadonlySet<string> = new Set(['$ref', '$id', '$db']);

export function splitPath(path: string): string[] {
  return path.includes('.') ? path.split('.') : [path];
}

/** The array index that a part of a path spells, or -1. */
export function arrayIndexOf(part: string): number {
  // The length comes first, since this is asked for every element on a path's way.
  const isIndex = part.length <= MOST_INDEX_DIGITS && NUMBER.test(part) && Number(part) <= LARGEST_INDEX;
  return isIndex ? Number(part) : -1;
}

/** An update adds fields in the order of their names, with numbers in numeric order. */
export function compareNames(left: string, right: string): number {
  const areNumbers = left.charCodeAt(0) <= 0x39 && NUMBER.test(left) && NUMBER.test(right);
  return (areNumbers && left.length - right.length) || compareStrings(left, right);
}

/** The fields of a DBRef, which are the only data that starts with a dollar sign. */
export function isDbRefField(name: string): boolean {
  return ALLOWED_DOLLAR_NAMES.has(name);
}

export function checkFieldName(name: string): void {
  if (name === '') throw new MongoError(15998, 'FieldPath field names may not be empty strings.');
  if (name.startsWith('$') && !isDbRefField(name)) {
    throw new MongoError(16410, `FieldPath field names may not start with '$', given '${name}'.`);
  }
  if (name.includes('\0')) throw new MongoError(16411, "FieldPath field names may not contain '\\0'.");
  if (name.includes('.')) {
    throw new MongoError(16412, `FieldPath field names may not contain '.', given '${name}'.`);
  }
}

/** Splits a path under the strict rules of projections, sorts and expressions. */
export function parseFieldPath(path: string): string[] {
  if (path === '') throw new MongoError(40352, 'FieldPath cannot be constructed with empty string');
  if (path.endsWith('.')) throw new MongoError(40353, "FieldPath must not end with a '.'.");
  const parts = splitPath(path);
  if (parts.length > MAX_PATH_PARTS) throw new MongoError('Overflow', 'FieldPath is too long');
  for (const part of parts) checkFieldName(part);
  return parts;
}
