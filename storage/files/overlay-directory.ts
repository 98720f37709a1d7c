import { UNIT_BYTES } from '../platform/units.ts';
import type { DataFile, Directory, FileKind } from './directory.ts';

class OverlayFile implements DataFile {
  readonly #base: DataFile | undefined;
  readonly #writtenUnits = new Map<number, Buffer>();
  /** How much of the base has not been truncated away. */
  #baseBytes: number;
  #sizeBytes: number;

  constructor(base: DataFile | undefined, baseBytes: number) {
    this.#base = base;
    this.#baseBytes = baseBytes;
    this.#sizeBytes = baseBytes;
  }

  async read(bytes: Buffer, offset: number): Promise<number> {
    const readBytes = offset < this.#baseBytes ? ((await this.#base?.read(bytes, offset)) ?? 0) : 0;
    bytes.fill(0, Math.max(0, Math.min(readBytes, this.#baseBytes - offset)));
    for (let done = 0; done < bytes.length; done += UNIT_BYTES) {
      this.#writtenUnits.get(offset + done)?.copy(bytes, done);
    }
    return Math.max(0, Math.min(bytes.length, this.#sizeBytes - offset));
  }

  async write(bytes: Buffer, offset: number): Promise<void> {
    for (let done = 0; done < bytes.length; done += UNIT_BYTES) {
      this.#writtenUnits.set(offset + done, Buffer.from(bytes.subarray(done, done + UNIT_BYTES)));
    }
    this.#sizeBytes = Math.max(this.#sizeBytes, offset + bytes.length);
  }

  async truncate(sizeBytes: number): Promise<void> {
    for (const offset of this.#writtenUnits.keys())
      if (offset >= sizeBytes) this.#writtenUnits.delete(offset);
    this.#baseBytes = Math.min(this.#baseBytes, sizeBytes);
    this.#sizeBytes = sizeBytes;
  }

  async size(): Promise<number> {
    return this.#sizeBytes;
  }

  trim(): void {}

  async sync(): Promise<void> {}

  async close(): Promise<void> {}
}

/** Reads a real folder and keeps all changes in memory, so that recovery can run without touching it. */
export class OverlayDirectory implements Directory {
  readonly location: string;
  readonly #base: Directory;
  readonly #baseFiles: DataFile[] = [];
  /** Undefined marks a name that was removed. */
  readonly #files = new Map<string, OverlayFile | undefined>();
  #baseNames: Promise<string[]> | undefined;

  constructor(base: Directory) {
    this.#base = base;
    this.location = base.location;
  }

  async list(): Promise<string[]> {
    const names = new Set([...(await this.#listBase()), ...this.#files.keys()]);
    return [...names].filter((name) => !this.#files.has(name) || this.#files.get(name) !== undefined).sort();
  }

  async open(name: string, kind: FileKind): Promise<OverlayFile> {
    let file = this.#files.get(name);
    if (file !== undefined) return file;
    const isInBase = !this.#files.has(name) && (await this.#listBase()).includes(name);
    const base = isInBase ? await this.#base.open(name, kind) : undefined;
    if (base !== undefined) this.#baseFiles.push(base);
    file = new OverlayFile(base, (await base?.size()) ?? 0);
    this.#files.set(name, file);
    return file;
  }

  async rename(from: string, to: string): Promise<void> {
    this.#files.set(to, await this.open(from, 'metadata'));
    this.#files.set(from, undefined);
  }

  async remove(name: string): Promise<void> {
    this.#files.set(name, undefined);
  }

  async sync(): Promise<void> {}

  freeBytes(): number {
    return Number.POSITIVE_INFINITY;
  }

  /** Closes the real files. */
  async close(): Promise<void> {
    await Promise.all(this.#baseFiles.splice(0).map((file) => file.close()));
  }

  #listBase(): Promise<string[]> {
    this.#baseNames ??= this.#base.list();
    return this.#baseNames;
  }
}
