import { doc } from '../../bson/builder.ts';
import type { Doc } from '../../bson/doc.ts';
import { isArray, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { chainStreams, iteratorStream } from '../../execution/stream.ts';
import { asBoolean, asString, isNullish, parseNamed } from '../../values/checks.ts';
import { parseFieldPath } from '../../values/field-path.ts';
import { checkNesting } from '../../values/limits.ts';
import { type FieldPath, getNested, withNested } from '../../values/path-values.ts';
import type { StageCompiler } from './stage.ts';

function parsePath(value: Value): FieldPath {
  const text = asString(value, 28808, "$unwind's path");
  if (text === '') throw new MongoError(28812, '$unwind needs a path');
  if (text[0] !== '$') throw new MongoError(28818, `$unwind's path must start with '$': ${text}`);
  if (text.includes('\0')) throw new MongoError(16419, 'A field path may not contain a null byte');
  return parseFieldPath(text.slice(1));
}

function parseIndexPath(value: Value): FieldPath {
  const text = asString(value, 28810, "$unwind's includeArrayIndex");
  if (text === '') throw new MongoError(28810, "$unwind's includeArrayIndex may not be empty");
  if (text[0] === '$')
    throw new MongoError(28822, `$unwind's includeArrayIndex may not start with '$': ${text}`);
  return parseFieldPath(text);
}

export const unwind: StageCompiler = (spec, { name }) => {
  const options = parseNamed(name, typeof spec === 'string' ? doc({ path: spec }) : spec, {
    notObject: 15981,
    unknown: 28811,
    required: { path: 28812 },
    optional: ['includeArrayIndex', 'preserveNullAndEmptyArrays'],
  });
  const { includeArrayIndex, preserveNullAndEmptyArrays = false } = options;
  const keepsEmpty = asBoolean(preserveNullAndEmptyArrays, 28809, "$unwind's preserveNullAndEmptyArrays");
  const indexPath = includeArrayIndex === undefined ? undefined : parseIndexPath(includeArrayIndex);
  const path = parsePath(options.path);
  const indexed = (document: Doc, index: bigint | null): Doc =>
    indexPath === undefined ? document : checkNesting(withNested(document, indexPath, index));

  function* unwound(document: Doc): Generator<Doc, void> {
    const value = getNested(document, path);
    if (!isArray(value)) {
      if (keepsEmpty || !isNullish(value)) yield indexed(document, null);
      return;
    }
    if (value.length === 0 && keepsEmpty) yield indexed(withNested(document, path, undefined), null);
    // Without the array, or each result would take room for all of it.
    const template = withNested(document, path, null);
    for (const [index, item] of value.entries())
      yield indexed(withNested(template, path, item), BigInt(index));
  }

  return {
    open: (input) =>
      chainStreams(function* () {
        const document = yield* input.next();
        return document && iteratorStream(unwound(document));
      }),
  };
};
