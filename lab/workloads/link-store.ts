// The commands that LinkbenchX sends for each request on links, with its default of no transactions.
import { type Command, findOne, type Send, updateOne } from './contract.ts';

export const VISIBLE = 1;
const HIDDEN = 0;
const LIST_LIMIT = 10_000;
const LATEST_TIME = 0x7fff_ffff_ffff_ffffn;

export interface LinkList {
  readonly id1: bigint;
  readonly link_type: bigint;
}

export interface LinkKey extends LinkList {
  readonly id2: bigint;
}

export const INDEX_COMMANDS: readonly Command[] = [
  createIndex('link', ['link_type', 'id1', 'id2'], true),
  createIndex('link', ['id1', 'link_type', 'visibility', 'time', 'id2', 'version', 'data'], false),
  createIndex('count', ['id', 'link_type'], true),
];

function createIndex(collection: string, fields: readonly string[], unique: boolean): Command {
  const key = Object.fromEntries(fields.map((field) => [field, 1]));
  const name = fields.map((field) => `${field}_1`).join('_');
  return { createIndexes: collection, indexes: [unique ? { key, name, unique } : { key, name }] };
}

function countKey({ id1, link_type }: LinkList): object {
  return { id: id1, link_type };
}

/** Replaces the list's count document, and tells whether there was one. */
async function touchCount(send: Send, list: LinkList, time: bigint): Promise<boolean> {
  const key = countKey(list);
  const existed = !(await send(updateOne('count', key, { ...key, time }, true))).isUpserted;
  await send(updateOne('count', key, { $inc: existed ? { version: 1 } : { count: 1n } }));
  return existed;
}

/** Adding and updating a link are the same upsert. */
export async function putLink(send: Send, key: LinkKey, time: bigint, data: Buffer): Promise<void> {
  const upsert = { $setOnInsert: { ...key, data, time, version: 0 }, $set: { visibility: VISIBLE } };
  const { isUpserted } = await send(updateOne('link', key, upsert, true));
  await touchCount(send, key, time);
  if (isUpserted) return;
  await send(updateOne('link', key, { $set: { visibility: VISIBLE, data, time, version: 0 } }));
}

export async function hideLink(send: Send, key: LinkKey, time: bigint): Promise<void> {
  const link = (await send(findOne('link', key))).firstDocument();
  if (link?.visibility !== VISIBLE) return;
  await send(updateOne('link', { _id: link._id }, { $set: { visibility: HIDDEN } }));
  if (await touchCount(send, key, time)) {
    await send(updateOne('count', { ...countKey(key), count: { $lt: 0 } }, { $set: { count: 0 } }));
  }
  await send(findOne('count', countKey(key)));
}

export function countLinks(send: Send, list: LinkList): Promise<unknown> {
  return send({ find: 'count', filter: countKey(list) });
}

export async function getLinks(send: Send, list: LinkList, id2s: readonly bigint[]): Promise<void> {
  const filter = { ...list, id2: { $in: id2s } };
  await send({ count: 'link', query: filter });
  await send({ find: 'link', filter, batchSize: LIST_LIMIT });
}

export async function listLinks(send: Send, list: LinkList): Promise<void> {
  const filter = { ...list, visibility: VISIBLE, time: { $gte: 0n, $lte: LATEST_TIME } };
  if ((await send({ count: 'link', query: filter, limit: LIST_LIMIT })).count === 0) return;
  await send({ find: 'link', filter, sort: { time: -1 }, limit: LIST_LIMIT, batchSize: LIST_LIMIT });
}
