import { MongoError } from '../errors.ts';
import type { FieldReader } from './field-reader.ts';

export interface Namespace {
  readonly database: string;
  readonly collection: string;
}

export function splitNamespace(name: string): Namespace {
  const dot = name.indexOf('.');
  if (dot < 0) throw new MongoError('InvalidNamespace', `Invalid namespace specified '${name}'`);
  return { database: name.slice(0, dot), collection: name.slice(dot + 1) };
}

export function readNamespace(reader: FieldReader): Namespace {
  return splitNamespace(reader.cString());
}
