// The calls that Node lacks, reached through koffi. The constants are Linux's unless a comment says otherwise.
import { createRequire } from 'node:module';
import { constants } from 'node:os';
import type * as Koffi from 'koffi';

/** The same on every Unix. */
const LOCK_SHARED = 1;
const LOCK_EXCLUSIVE = 2;
const LOCK_NO_WAIT = 4;

const PROTECT_READ_WRITE = 3;
const MAP_SHARED = 1;
const MAP_FAILED = 0xffff_ffff_ffff_ffffn;
const ADVISE_RANDOM = 1;
const ADVISE_POPULATE_WRITE = 23;
const READ_NO_WAIT = 8;

/** The calls below pass file offsets and addresses as 64-bit values. */
export const IS_LINUX_64: boolean = process.platform === 'linux' && /64|s390x/.test(process.arch);

function once<T>(make: () => T): () => T {
  let made: T | undefined;
  return () => {
    made ??= make();
    return made;
  };
}

const koffi = once((): typeof Koffi => createRequire(import.meta.url)('koffi'));
const libc = once(() => koffi().load(null));
const declare = (prototype: string): (() => ReturnType<Koffi.LibraryHandle['func']>) =>
  once(() => libc().func(prototype));

const flock = declare('int flock(int fd, int operation)');
const mmap = declare(
  'uint64_t mmap(void *at, size_t length, int protection, int flags, int fd, int64_t offset)',
);
const munmap = declare('int munmap(void *address, size_t length)');
const madvise = declare('int madvise(uint64_t address, size_t length, int advice)');
const fallocate = declare('int fallocate(int fd, int mode, int64_t offset, int64_t length)');
const preadv2 = declare('int64_t preadv2(int fd, void *vectors, int count, int64_t offset, int flags)');

/** False if another holder stands in the way. The lock lasts until `fd` is closed or the process dies. */
export function tryLock(fd: number, mode: 'shared' | 'exclusive'): boolean {
  if (flock()(fd, (mode === 'shared' ? LOCK_SHARED : LOCK_EXCLUSIVE) | LOCK_NO_WAIT) === 0) return true;
  const errno = koffi().errno();
  if (errno === constants.errno.EWOULDBLOCK) return false;
  throw new Error(`The file system refuses locks (errno ${errno}). Use a local one.`);
}

/** Gives the range real blocks, growing the file if need be. False if there is no room or no support. */
export function reserve(fd: number, offset: number, length: number): Promise<boolean> {
  return new Promise<boolean>((resolve) => {
    // Not posix_fallocate: where support is missing it writes zeros, over any write that runs beside it.
    fallocate().async(fd, 0, offset, length, (error: unknown, result: number) =>
      resolve(!error && result === 0),
    );
  }).catch(() => false);
}

const vector = new BigUint64Array(2);
let hasCachedRead = IS_LINUX_64;

/** Reads what the kernel has cached and never waits for the disk. Gives the count read, which may be 0. */
export function readCached(fd: number, bytes: Buffer, offset: number): number {
  if (!hasCachedRead) return 0;
  try {
    vector[0] = koffi().address(bytes);
    vector[1] = BigInt(bytes.length);
    return Math.max(0, preadv2()(fd, vector, 1, offset, READ_NO_WAIT));
  } catch {
    // Older C libraries lack the call.
    hasCachedRead = false;
    return 0;
  }
}

export function allocateAligned(length: number, alignment: number): Buffer {
  const bytes = Buffer.allocUnsafeSlow(length + alignment);
  const start = alignment - Number(koffi().address(bytes) % BigInt(alignment));
  return bytes.subarray(start, start + length);
}

/** Part of a file, shared with the kernel's cache. Touching it past the file's end kills the process. */
export class Mapping {
  readonly bytes: Buffer;
  readonly #address: number;

  private constructor(address: number, length: number) {
    this.#address = address;
    this.bytes = Buffer.from(koffi().view(BigInt(address), length));
    // Read-ahead around each fault would fetch pages that a B+tree does not want.
    madvise()(address, length, ADVISE_RANDOM);
  }

  /** Undefined if the kernel refuses. */
  static of(fd: number, offset: number, length: number): Mapping | undefined {
    const address = mmap()(null, length, PROTECT_READ_WRITE, MAP_SHARED, fd, offset);
    return address === MAP_FAILED ? undefined : new Mapping(Number(address), length);
  }

  /**
   * Takes the range's page faults in one call. False where a store would raise SIGBUS, as on a full
   * copy-on-write file system. Kernels before 5.14 cannot tell, and there preallocation is the only guard.
   */
  prepareWrite(start: number, length: number): boolean {
    if (madvise()(this.#address + start, length, ADVISE_POPULATE_WRITE) === 0) return true;
    return koffi().errno() === constants.errno.EINVAL;
  }

  unmap(): void {
    munmap()(BigInt(this.#address), this.bytes.length);
  }
}
