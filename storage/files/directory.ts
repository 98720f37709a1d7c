export type FileKind = 'collection' | 'index' | 'journal' | 'metadata';

/**
 * One file of the data folder. The engine's offsets and lengths are multiples of 4 KiB; it never overlaps a
 * write with another call on the same range, and leaves `bytes` alone until the call settles.
 * A full disk rejects with an error whose `code` is `ENOSPC`.
 */
export interface DataFile {
  /** Fills `bytes` and gives the count read, which is short only at the end of the file. */
  read(bytes: Buffer, offset: number): Promise<number>;
  /**
   * Until `sync` resolves, a crash may keep any part of `bytes`, or none. `lifetimeWindows` is the engine's
   * guess at how many checkpoint windows the block will stay valid on the drive; 0 when it has none.
   */
  write(bytes: Buffer, offset: number, lifetimeWindows: number): Promise<void>;
  /** Covers the writes that have resolved. Never retry a rejection: the unsynced bytes may be gone. */
  sync(): Promise<void>;
  truncate(sizeBytes: number): Promise<void>;
  /** Declares ranges dead. Their bytes may be lost at once; a later write to them is safe. */
  trim(ranges: readonly ByteRange[]): void;
  /** A back end that preallocates may report a tail of zeros after a crash. */
  size(): Promise<number>;
  close(): Promise<void>;
}

export interface ByteRange {
  readonly offset: number;
  readonly length: number;
}

/** The data folder: flat, and holding only names that the engine chose. */
export interface Directory {
  /** Sorted, without the lock file. */
  list(): Promise<string[]>;
  /** Creates the file if it is missing. A new, renamed or removed name is durable only after `sync`. */
  open(name: string, kind: FileKind): Promise<DataFile>;
  rename(from: string, to: string): Promise<void>;
  remove(name: string): Promise<void>;
  sync(): Promise<void>;
  /** How far the files can still grow. Asked on every write, so it must be cheap; it may lag a little. */
  freeBytes(): number;
  /** The folder's path, for messages. */
  readonly location: string;
}
