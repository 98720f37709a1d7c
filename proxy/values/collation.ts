import { doc, docOf } from '../bson/builder.ts';
import type { Collator } from '../bson/compare.ts';
import { valuesEqual } from '../bson/compare.ts';
import type { Doc } from '../bson/doc.ts';
import { formatValue } from '../bson/format.ts';
import { isNumeric, toNumber } from '../bson/numbers.ts';
import { BSON_UNDEFINED, typeName } from '../bson/value.ts';
import { MongoError } from '../errors.ts';
import { BoundedCache } from './bounded-cache.ts';
import { isNullish } from './checks.ts';
import { type CollationOptions, createCollator } from './collator.ts';

export interface Collation extends Collator {
  /** Every option spelled out, as `listIndexes` shows it. Equal specs mean the same collation. */
  readonly spec: Doc;
}

/** The version of MongoDB's collation data, which a spec may restate. */
const VERSION = '57.1';

/** A mongod that was built with its system's ICU has a later version, and its dumps name that. */
function isKnownVersion(version: string): boolean {
  return /^\d+\.\d+$/.test(version) && Number(version) >= Number(VERSION);
}

const FIELD_TYPES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    locale: 'string',
    caseLevel: 'bool',
    caseFirst: 'string',
    strength: 'number',
    numericOrdering: 'bool',
    alternate: 'string',
    maxVariable: 'string',
    normalization: 'bool',
    backwards: 'bool',
    version: 'string',
  }),
);

/** MongoDB's names for the variants that a language tag spells differently. */
const VARIANT_TAGS: ReadonlyMap<string, string> = new Map([
  ['phonebook', 'phonebk'],
  ['traditional', 'trad'],
  ['dictionary', 'dict'],
  ['gb2312han', 'gb2312'],
]);

function invalid(spec: Doc, problem: string): MongoError {
  return new MongoError('BadValue', `${problem} in: ${formatValue(spec)}`);
}

function checkFields(spec: Doc): void {
  for (const [name, value] of spec.entries()) {
    const expected = FIELD_TYPES.get(name);
    if (expected === undefined)
      throw new MongoError(40415, `BSON field 'collation.${name}' is an unknown field.`);
    if (isNullish(value) || (isNumeric(value) ? 'number' : typeName(value)) === expected) continue;
    throw new MongoError(
      'TypeMismatch',
      `BSON field 'collation.${name}' is the wrong type '${typeName(value)}', expected type '${expected}'`,
    );
  }
}

function languageTag(spec: Doc, locale: string): string {
  const match =
    /^([a-z]{2,3}(?:_[A-Z][a-z]{3})?(?:_[A-Z]{2})?)(_POSIX)?(?:@collation=([a-z\d]{3,11}))?$/.exec(locale);
  const language = match?.[1].replaceAll('_', '-');
  const variant = VARIANT_TAGS.get(match?.[3] ?? '') ?? match?.[3];
  if (
    language === undefined ||
    (variant?.length ?? 0) > 8 ||
    Intl.Collator.supportedLocalesOf(language).length === 0
  ) {
    throw invalid(spec, "Field 'locale' is invalid");
  }
  if (variant !== undefined) return `${language}-u-co-${variant}`;
  return match?.[2] === undefined ? language : `${language}-u-va-posix`;
}

function oneOf<T extends string>(spec: Doc, name: string, allowed: readonly T[]): T | undefined {
  const value = spec.get(name) ?? undefined;
  const found = allowed.find((option) => option === value);
  if (found !== value) throw invalid(spec, `Field '${name}' must be one of ${allowed.join(', ')}`);
  return found;
}

function readOptions(spec: Doc, locale: string, tag: string): CollationOptions {
  const defaults = new Intl.Collator(tag).resolvedOptions();
  const given = spec.get('strength');
  const strength = isNumeric(given) ? Math.trunc(toNumber(given)) : 3;
  if (!(strength >= 1 && strength <= 5))
    throw invalid(spec, "Field 'strength' must be an integer from 1 to 5");
  const options: CollationOptions = {
    caseLevel: spec.get('caseLevel') === true,
    caseFirst:
      oneOf(spec, 'caseFirst', ['upper', 'lower', 'off']) ??
      (defaults.caseFirst === 'upper' ? 'upper' : 'off'),
    strength,
    numericOrdering: spec.get('numericOrdering') === true,
    alternate:
      oneOf(spec, 'alternate', ['non-ignorable', 'shifted']) ??
      (defaults.ignorePunctuation ? 'shifted' : 'non-ignorable'),
    maxVariable: oneOf(spec, 'maxVariable', ['punct', 'space']) ?? 'punct',
    normalization: spec.get('normalization') === true,
    backwards: (spec.get('backwards') ?? locale === 'fr_CA') === true,
  };
  if (spec.get('backwards') === true && strength === 1)
    throw invalid(spec, "'backwards' is invalid with 'strength' of 1");
  if (spec.has('caseFirst') && options.caseFirst !== 'off' && strength <= 2 && !options.caseLevel) {
    throw invalid(spec, "'caseFirst' is invalid unless 'caseLevel' is on or 'strength' is greater than 2");
  }
  return options;
}

function build(spec: Doc, locale: string): Collation {
  const tag = languageTag(spec, locale);
  const options = readOptions(spec, locale, tag);
  if (!isKnownVersion(String(spec.get('version') ?? VERSION))) {
    throw new MongoError('IncompatibleCollationVersion', `The collation version must be ${VERSION} or later`);
  }
  return { ...createCollator(tag, options), spec: doc({ locale, ...options, version: VERSION }) };
}

const cache = new BoundedCache<Collation>();

/** Gives nothing for the simple collation, which compares bytes. */
export function parseCollation(spec: Doc): Collation | undefined {
  if (spec.isEmpty) return undefined;
  checkFields(spec);
  const locale = spec.get('locale');
  if (typeof locale !== 'string') {
    throw new MongoError(40414, "BSON field 'collation.locale' is missing but a required field");
  }
  if (locale === 'simple') return undefined;
  return cache.get(spec.bytes().toString('latin1'), () =>
    build(docOf(spec.entries().filter(([, value]) => value !== BSON_UNDEFINED)), locale),
  );
}

export function isSameCollation(left: Collation | undefined, right: Collation | undefined): boolean {
  return left === undefined || right === undefined ? left === right : valuesEqual(left.spec, right.spec);
}
