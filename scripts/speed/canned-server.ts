// The least that a Node server can do for YCSB A: find each message's end, and send a reply made in advance.
import { type AddressInfo, createServer } from 'node:net';
import { type Document, Long, serialize } from 'bson';

const OP_REPLY = 1;
const OP_QUERY = 2004;
const OP_MSG = 2013;
const HEADER_BYTES = 16;
const MORE_TO_COME = 2;
/** Past the flags, the section's kind, the body's length and its first field's type. */
const COMMAND_NAME_OFFSET: number = HEADER_BYTES + 4 + 1 + 4 + 1;

function message(opcode: number, prefixBytes: number, body: Document): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(HEADER_BYTES + prefixBytes), serialize({ ...body, ok: 1 })]);
  bytes.writeInt32LE(bytes.length, 0);
  bytes.writeInt32LE(opcode, 12);
  if (opcode === OP_REPLY) bytes.writeInt32LE(1, 32);
  return bytes;
}

const RECORD: Document = { _id: 'user6284781860667377211' };
for (let field = 0; field < 10; field++) RECORD[`field${field}`] = Buffer.alloc(100, field);

const HELLO: Document = {
  ismaster: true,
  maxBsonObjectSize: 16_777_216,
  maxMessageSizeBytes: 48_000_000,
  maxWriteBatchSize: 100_000,
  logicalSessionTimeoutMinutes: 30,
  minWireVersion: 0,
  maxWireVersion: 21,
};
const HANDSHAKE_REPLY: Buffer = message(OP_REPLY, 20, HELLO);
const OTHER_REPLY: Buffer = message(OP_MSG, 5, HELLO);
const REPLY_BY_INITIAL: ReadonlyMap<number, Buffer> = new Map([
  [
    'f'.charCodeAt(0),
    message(OP_MSG, 5, { cursor: { firstBatch: [RECORD], id: Long.ZERO, ns: 'ycsb.usertable' } }),
  ],
  ['u'.charCodeAt(0), message(OP_MSG, 5, { n: 1, nModified: 1 })],
]);

function replyTo(request: Buffer): Buffer | undefined {
  const isLegacy = request.readInt32LE(12) === OP_QUERY;
  if (!isLegacy && request[HEADER_BYTES] & MORE_TO_COME) return undefined;
  const reply = Buffer.from(
    isLegacy ? HANDSHAKE_REPLY : (REPLY_BY_INITIAL.get(request[COMMAND_NAME_OFFSET]) ?? OTHER_REPLY),
  );
  reply.writeInt32LE(request.readInt32LE(4), 8);
  return reply;
}

const server = createServer({ noDelay: true }, (socket) => {
  let unread: Buffer | undefined;
  socket.on('error', () => socket.destroy());
  socket.on('data', (chunk: Buffer) => {
    unread = unread === undefined ? chunk : Buffer.concat([unread, chunk]);
    while (unread !== undefined && unread.length >= HEADER_BYTES && unread.length >= unread.readInt32LE(0)) {
      const length: number = unread.readInt32LE(0);
      const reply = replyTo(unread);
      if (reply !== undefined) socket.write(reply);
      unread = length === unread.length ? undefined : unread.subarray(length);
    }
  });
});
server.listen(0, '127.0.0.1', () =>
  console.log(`mongodb://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
