// Speaks the wire protocol byte by byte, sharing no code with the server, for what no driver would send.
import { once } from 'node:events';
import { connect } from 'node:net';
import { BSON } from 'bson';

function int32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(value | 0);
  return bytes;
}

function int64(value) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64LE(value);
  return bytes;
}

/** A number is an int32, a bigint an int64, a string ends with a zero, and an object is BSON. */
export function pack(...fields) {
  return Buffer.concat(
    fields.map((field) => {
      if (field instanceof Uint8Array) return field;
      if (typeof field === 'number') return int32(field);
      if (typeof field === 'bigint') return int64(field);
      return typeof field === 'string' ? Buffer.from(`${field}\0`) : BSON.serialize(field);
    }),
  );
}

export function frame(opcode, ...fields) {
  const body = pack(...fields);
  return pack(16 + body.length, 7, 0, opcode, body);
}

export function bodySection(command) {
  return pack(Buffer.of(0), command);
}

export function sequenceSection(name, documents) {
  const contents = pack(name, ...documents);
  return pack(Buffer.of(1), 4 + contents.length, contents);
}

export const op = {
  message: (command, flags = 0, ...sections) =>
    frame(2013, flags, bodySection({ ...command, $db: command.$db ?? 'test' }), ...sections),
  query: (namespace, query, { flags = 0, skip = 0, count = 0, projection } = {}) =>
    frame(2004, flags, namespace, skip, count, query, ...(projection ? [projection] : [])),
  getMore: (namespace, count, cursorId) => frame(2005, 0, namespace, count, cursorId),
  killCursors: (...ids) => frame(2007, 0, ids.length, ...ids),
  insert: (namespace, documents, flags = 0) => frame(2002, flags, namespace, ...documents),
  update: (namespace, filter, update, flags = 0) => frame(2001, 0, namespace, flags, filter, update),
  delete: (namespace, filter, flags = 0) => frame(2006, 0, namespace, flags, filter),
  compressed: (inner, id, compress, byteCount = inner.length - 16) =>
    frame(2012, inner.readInt32LE(12), byteCount, Buffer.of(id), compress(inner.subarray(16))),
};

function decode(bytes) {
  return BSON.deserialize(bytes, { useBigInt64: true });
}

/** `bytes` starts after the header. */
export function decodeReply(opcode, bytes) {
  if (opcode === 2013) return decode(bytes.subarray(5));
  const documents = [];
  for (let offset = 20; offset < bytes.length; offset += bytes.readInt32LE(offset)) {
    documents.push(decode(bytes.subarray(offset, offset + bytes.readInt32LE(offset))));
  }
  return { flags: bytes.readInt32LE(0), cursorId: bytes.readBigInt64LE(4), documents };
}

export class RawClient {
  #received = Buffer.alloc(0);
  #wake = () => {};

  static async connect(port) {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true });
    await once(socket, 'connect');
    return new RawClient(socket);
  }

  constructor(socket) {
    this.socket = socket;
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      this.#received = Buffer.concat([this.#received, chunk]);
      this.#wake();
    });
    socket.on('close', () => this.#wake());
  }

  send(...frames) {
    this.socket.write(Buffer.concat(frames));
  }

  /** The next whole message, or undefined once the server has closed the connection. */
  async receiveFrame() {
    while (this.#received.length < 4 || this.#received.length < this.#received.readInt32LE(0)) {
      if (this.socket.closed) return undefined;
      await new Promise((resolve) => {
        this.#wake = resolve;
      });
    }
    const bytes = this.#received.subarray(0, this.#received.readInt32LE(0));
    this.#received = this.#received.subarray(bytes.length);
    return bytes;
  }

  async receive() {
    const bytes = await this.receiveFrame();
    return bytes && decodeReply(bytes.readInt32LE(12), bytes.subarray(16));
  }

  ask(...frames) {
    this.send(...frames);
    return this.receive();
  }

  command(command) {
    return this.ask(op.message(command));
  }

  close() {
    this.socket.destroy();
  }
}
