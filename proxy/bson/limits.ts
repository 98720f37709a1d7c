import { KiB, MiB } from '../../storage/platform/units.ts';
import { readInt32, skipCString, skipValue } from './scan.ts';
import { BsonType } from './value.ts';

export const MAX_DOCUMENT_BYTES: number = 16 * MiB;
/** As in MongoDB, a command or a computed result may be a little larger than a stored document. */
export const MAX_INTERNAL_DOCUMENT_BYTES: number = MAX_DOCUMENT_BYTES + 16 * KiB;

/** A type, an empty name, a length and an end. */
const LEAST_BYTES_PER_LEVEL = 7;

export function isDeeperThan(bytes: Buffer, start: number, levels: number): boolean {
  if (levels === 0) return true;
  if (readInt32(bytes, start) < levels * LEAST_BYTES_PER_LEVEL) return false;
  for (let element = start + 4; bytes[element]; ) {
    const type = bytes[element];
    const value = skipCString(bytes, element + 1);
    const nests = type === BsonType.object || type === BsonType.array;
    if (nests && isDeeperThan(bytes, value, levels - 1)) return true;
    element = skipValue(bytes, type, value);
  }
  return false;
}
