import { DocBuilder } from '../bson/builder.ts';
import { Doc } from '../bson/doc.ts';
import { findElement, skipElement } from '../bson/scan.ts';
import { isArray, type Value } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { MAX_NESTING } from './limits.ts';

export type FieldPath = readonly string[];

const DBREF_NAMES = new Set(['$ref', '$id', '$db']);

export function checkFieldName(name: string): string {
  if (name === '') throw new MongoError(15998, 'A field name may not be empty');
  if (name[0] === '$' && !DBREF_NAMES.has(name)) {
    throw new MongoError(16410, `A field name may not start with '$': ${name}. Use $getField or $setField`);
  }
  if (name.includes('\0')) throw new MongoError(16411, 'A field name may not contain a null byte');
  if (name.includes('.')) {
    throw new MongoError(16412, `A field name may not contain '.': ${name}. Use $getField or $setField`);
  }
  return name;
}

export function parseFieldPath(text: string): FieldPath {
  if (text === '') throw new MongoError(40352, 'A field path may not be empty');
  if (text.endsWith('.')) throw new MongoError(40353, `A field path may not end with '.': ${text}`);
  const names = text.split('.', MAX_NESTING + 1);
  if (names.length > MAX_NESTING) throw new MongoError('Overflow', 'A field path is too long');
  return names.map(checkFieldName);
}

/** As expressions read a path: through an array it gives an array of what each document there has. */
export function followPath(start: Value | undefined, path: FieldPath, from = 0): Value | undefined {
  let value = start;
  for (let index = from; index < path.length; index++) {
    if (isArray(value)) return followInEach(value, path, index);
    if (!(value instanceof Doc)) return undefined;
    value = value.get(path[index]);
  }
  return value;
}

function followInEach(items: readonly Value[], path: FieldPath, from: number): Value[] {
  const found: Value[] = [];
  for (const item of items) {
    const value = item instanceof Doc ? followPath(item, path, from) : undefined;
    if (value !== undefined) found.push(value);
  }
  return found;
}

/** Goes through documents only. */
export function getNested(source: Doc, path: FieldPath): Value | undefined {
  let value: Value | undefined = source;
  for (const name of path) value = value instanceof Doc ? value.get(name) : undefined;
  return value;
}

/** Replaces the field in place, or appends it. A missing value removes it. */
export function withField(source: Doc, name: string, value: Value | undefined): Doc {
  const { buffer, start } = source;
  const element = findElement(buffer, start, name);
  if (element < 0) return new DocBuilder().addAll(source).add(name, value).finish();
  return new DocBuilder()
    .addRaw(buffer, start + 4, element)
    .add(name, value)
    .addRaw(buffer, skipElement(buffer, element), start + source.byteLength - 1)
    .finish();
}

/** Whatever lies on the way and is not a document gives way to one. */
export function withNested(source: Doc, path: FieldPath, value: Value | undefined, from = 0): Doc {
  if (from === path.length - 1) return withField(source, path[from], value);
  const inner = source.get(path[from]);
  return withField(
    source,
    path[from],
    withNested(inner instanceof Doc ? inner : Doc.EMPTY, path, value, from + 1),
  );
}
