// Decimal128 (IEEE 754-2008, binary significand) over decimal.js. That library drops trailing zeros, which
// Decimal128 keeps, so the exponent a result should have travels beside it.
import { Decimal } from 'decimal.js';
import { Decimal128 } from './value.ts';

export const DECIMAL_DIGITS = 34;
const MIN_EXPONENT = -6176;
const MAX_EXPONENT = 6111;
const COEFFICIENT_LIMIT: bigint = 10n ** BigInt(DECIMAL_DIGITS);
const INFINITY_BITS = 0x78;
const NAN_BITS = 0x7c;
const DOUBLE_DIGITS = 15;

/** Rounds as Decimal128 does. Making one, and comparing two, is exact at any length. */
export const Big: Decimal.Constructor = Decimal.clone({
  precision: DECIMAL_DIGITS,
  rounding: Decimal.ROUND_HALF_EVEN,
});
export type Big = Decimal;

function isFiniteDecimal({ bytes }: Decimal128): boolean {
  return (bytes[15] & INFINITY_BITS) !== INFINITY_BITS;
}

function isDecimalNaN({ bytes }: Decimal128): boolean {
  return (bytes[15] & NAN_BITS) === NAN_BITS;
}

/** The power of ten of the last digit kept: -2 for 1.10. */
export function exponentOf(value: Decimal128): number {
  if (!isFiniteDecimal(value)) return 0;
  const top = value.bytes.readUInt32LE(12);
  const shift = (top & 0x60000000) === 0x60000000 ? 15 : 17;
  return ((top >>> shift) & 0x3fff) + MIN_EXPONENT;
}

/** The standard reads a coefficient that is out of range as zero. */
function coefficientOf({ bytes }: Decimal128): bigint {
  if ((bytes[15] & 0x60) === 0x60) return 0n;
  const coefficient = (BigInt.asUintN(49, bytes.readBigUInt64LE(8)) << 64n) | bytes.readBigUInt64LE(0);
  return coefficient < COEFFICIENT_LIMIT ? coefficient : 0n;
}

export function toBig(value: Decimal128): Big {
  if (isDecimalNaN(value)) return new Big(Number.NaN);
  const sign = value.bytes[15] & 0x80 ? '-' : '';
  if (!isFiniteDecimal(value)) return new Big(`${sign}Infinity`);
  return new Big(`${sign}${coefficientOf(value)}e${exponentOf(value)}`);
}

function special(topByte: number): Decimal128 {
  const bytes = Buffer.alloc(16);
  bytes[15] = topByte;
  return new Decimal128(bytes);
}

function pack(signBit: number, coefficient: bigint, exponent: number): Decimal128 {
  const bytes = Buffer.allocUnsafe(16);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, coefficient), 0);
  bytes.writeBigUInt64LE((coefficient >> 64n) | (BigInt(exponent - MIN_EXPONENT) << 49n), 8);
  bytes[15] |= signBit;
  return new Decimal128(bytes);
}

/**
 * Rounds to Decimal128. Of the equal forms (1.1, 1.10, ...) it takes the one whose exponent is nearest to
 * `preferredExponent`; `-Infinity` asks for all 34 digits, as an inexact result has.
 */
export function fromBig(value: Big, preferredExponent = 0): Decimal128 {
  if (value.isNaN()) return special(NAN_BITS);
  const signBit = value.isNegative() ? 0x80 : 0;
  const isTiny = value.e < MIN_EXPONENT + DECIMAL_DIGITS;
  const rounded = isTiny
    ? value.toDecimalPlaces(-MIN_EXPONENT, Decimal.ROUND_HALF_EVEN)
    : value.toSignificantDigits(DECIMAL_DIGITS, Decimal.ROUND_HALF_EVEN);
  if (!rounded.isFinite() || rounded.e >= MAX_EXPONENT + DECIMAL_DIGITS)
    return special(INFINITY_BITS | signBit);
  const wanted = Math.max(MIN_EXPONENT, Math.min(MAX_EXPONENT, preferredExponent));
  if (rounded.isZero()) return pack(signBit, 0n, value.isZero() ? wanted : MIN_EXPONENT);
  const digits = significantDigits(rounded);
  const shortest = rounded.e - digits.length + 1;
  const longest = Math.max(MIN_EXPONENT, rounded.e - DECIMAL_DIGITS + 1);
  const exponent = rounded.eq(value) ? Math.max(longest, Math.min(shortest, wanted)) : longest;
  return pack(signBit, BigInt(digits) * 10n ** BigInt(shortest - exponent), exponent);
}

/** Without sign, point or trailing zeros. */
export function significantDigits(value: Big): string {
  return value.toExponential().replace(/^-|\.|e.*$/g, '');
}

/** Every digit of a double's binary value: 0.1 has 55. */
export function exactBig(value: number): Big {
  if (!Number.isFinite(value) || Number.isSafeInteger(value)) return new Big(value);
  let scaled = value;
  let halvings = 0;
  for (; !Number.isInteger(scaled); halvings++) scaled *= 2;
  return new Big(`${BigInt(scaled) * 5n ** BigInt(halvings)}e-${halvings}`);
}

/** MongoDB keeps exactly 15 digits of a double: 2.5 becomes 2.50000000000000. */
export function decimalFromDouble(value: number): Decimal128 {
  if (value === 0 || !Number.isFinite(value)) return fromBig(new Big(value));
  const rounded = exactBig(value).toSignificantDigits(DOUBLE_DIGITS);
  return fromBig(rounded, rounded.e - DOUBLE_DIGITS + 1);
}

/** The standard's text form, such as `1.10` or `1E+3`. */
export function formatDecimal(value: Decimal128): string {
  if (!isFiniteDecimal(value)) return toBig(value).toString();
  const sign = value.bytes[15] & 0x80 ? '-' : '';
  const digits = String(coefficientOf(value));
  const exponent = exponentOf(value);
  const leading = exponent + digits.length - 1;
  if (exponent > 0 || leading < -6) {
    const fraction = digits.length > 1 ? `.${digits.slice(1)}` : '';
    return `${sign}${digits[0]}${fraction}E${leading < 0 ? '' : '+'}${leading}`;
  }
  if (exponent === 0) return sign + digits;
  const padded = digits.padStart(1 - exponent, '0');
  return `${sign}${padded.slice(0, exponent)}.${padded.slice(exponent)}`;
}
