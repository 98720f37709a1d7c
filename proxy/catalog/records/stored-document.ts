// What a document must be like to be stored.
import { DocBuilder } from '../../bson/builder.ts';
import { decodeElement, decodeName } from '../../bson/decode.ts';
import type { Doc } from '../../bson/doc.ts';
import { isDeeperThan, MAX_DOCUMENT_BYTES } from '../../bson/limits.ts';
import { readInt32, skipCString, skipElement } from '../../bson/scan.ts';
import { BsonType, type Value } from '../../bson/value.ts';
import { MongoError } from '../../errors.ts';
import { checkId } from '../../values/id.ts';
import type { Identifiers } from './identifiers.ts';

const MAX_STORED_DEPTH = 180;

export function checkStorable(document: Doc, isUpdate: boolean): void {
  const { byteLength } = document;
  if (byteLength > MAX_DOCUMENT_BYTES) {
    throw isUpdate
      ? new MongoError(17419, `Resulting document after update is larger than ${MAX_DOCUMENT_BYTES}`)
      : new MongoError(
          'BSONObjectTooLarge',
          `object to insert too large. size in bytes: ${byteLength}, max size: ${MAX_DOCUMENT_BYTES}`,
        );
  }
  if (isDeeperThan(document.buffer, document.start, MAX_STORED_DEPTH)) {
    throw new MongoError('Overflow', `Document exceeds maximum nesting depth of ${MAX_STORED_DEPTH}`);
  }
}

function isIdElement(bytes: Buffer, element: number): boolean {
  const nameAndEnd = 0x0064695f;
  return readInt32(bytes, element + 1) === nameAndEnd;
}

function isEmptyTimestamp(bytes: Buffer, element: number): boolean {
  return (
    bytes[element] === BsonType.timestamp && bytes.readBigUInt64LE(skipCString(bytes, element + 1)) === 0n
  );
}

function rebuild(document: Doc, id: Value, identifiers: Identifiers): Doc {
  const bytes = document.buffer;
  const builder = new DocBuilder(document.byteLength + 17).add('_id', id);
  for (let element = document.start + 4; bytes[element]; element = skipElement(bytes, element)) {
    if (isIdElement(bytes, element)) continue;
    if (isEmptyTimestamp(bytes, element)) builder.add(decodeName(bytes, element), identifiers.timestamp());
    else builder.addRaw(bytes, element, skipElement(bytes, element));
  }
  return builder.finish();
}

/** Puts `_id` first, making one if there is none, and the time in each empty top-level timestamp. */
export function prepareForInsert(document: Doc, identifiers: Identifiers): Doc {
  const bytes = document.buffer;
  const first = document.start + 4;
  let id: Value | undefined;
  let isReady = isIdElement(bytes, first) && !document.isEmpty;
  for (let element = first; bytes[element]; element = skipElement(bytes, element)) {
    if (isIdElement(bytes, element)) {
      if (id !== undefined)
        throw new MongoError('BadValue', "can't have multiple _id fields in one document");
      id = decodeElement(bytes, element);
      checkId(id);
    } else if (isEmptyTimestamp(bytes, element)) isReady = false;
  }
  const prepared = isReady
    ? document
    : rebuild(document, id === undefined ? identifiers.objectId() : id, identifiers);
  checkStorable(prepared, false);
  return prepared;
}
