import { MiB } from '../platform/units.ts';
import type { DataFile, Directory } from './directory.ts';

const CHUNK_BYTES: number = MiB / 16;

/** A sparse file in memory. */
class MemoryFile implements DataFile {
  readonly #chunks: (Buffer | undefined)[] = [];
  #sizeBytes = 0;

  async read(bytes: Buffer, offset: number): Promise<number> {
    const length = Math.max(0, Math.min(bytes.length, this.#sizeBytes - offset));
    this.#forEachChunk(offset, length, (index, start, done, count) => {
      const chunk = this.#chunks[index];
      if (chunk === undefined) bytes.fill(0, done, done + count);
      else chunk.copy(bytes, done, start, start + count);
    });
    return length;
  }

  async write(bytes: Buffer, offset: number): Promise<void> {
    this.#forEachChunk(offset, bytes.length, (index, start, done, count) => {
      this.#chunks[index] ??= Buffer.alloc(CHUNK_BYTES);
      bytes.copy(this.#chunks[index], start, done, done + count);
    });
    this.#sizeBytes = Math.max(this.#sizeBytes, offset + bytes.length);
  }

  async truncate(sizeBytes: number): Promise<void> {
    const lastIndex = Math.floor(sizeBytes / CHUNK_BYTES);
    this.#chunks[lastIndex]?.fill(0, sizeBytes % CHUNK_BYTES);
    this.#chunks.length = lastIndex + 1;
    this.#sizeBytes = sizeBytes;
  }

  async size(): Promise<number> {
    return this.#sizeBytes;
  }

  trim(): void {}

  async sync(): Promise<void> {}

  async close(): Promise<void> {}

  #forEachChunk(
    offset: number,
    length: number,
    visit: (index: number, start: number, done: number, count: number) => void,
  ): void {
    for (let done = 0; done < length; ) {
      const start = (offset + done) % CHUNK_BYTES;
      const count = Math.min(CHUNK_BYTES - start, length - done);
      visit(Math.floor((offset + done) / CHUNK_BYTES), start, done, count);
      done += count;
    }
  }
}

/** A data folder in memory, for runs in virtual time. It never fails and takes no time. */
export class MemoryDirectory implements Directory {
  readonly location = 'memory';
  readonly #files = new Map<string, MemoryFile>();

  async list(): Promise<string[]> {
    return [...this.#files.keys()].sort();
  }

  async open(name: string): Promise<MemoryFile> {
    const file = this.#files.get(name) ?? new MemoryFile();
    this.#files.set(name, file);
    return file;
  }

  async rename(from: string, to: string): Promise<void> {
    this.#files.set(to, this.#existing(from));
    this.#files.delete(from);
  }

  async remove(name: string): Promise<void> {
    this.#existing(name);
    this.#files.delete(name);
  }

  async sync(): Promise<void> {}

  freeBytes(): number {
    return Number.POSITIVE_INFINITY;
  }

  #existing(name: string): MemoryFile {
    const file = this.#files.get(name);
    if (file === undefined) throw Object.assign(new Error(`No such file: ${name}`), { code: 'ENOENT' });
    return file;
  }
}
