import { KiB, UNIT_BYTES } from '../platform/units.ts';
import { allocateAligned } from './libc.ts';
import { PreadFile } from './pread-file.ts';

const POOLED_BYTES: number = 64 * KiB;
const MOST_POOLED = 64;

const pool: Buffer[] = [];

/** O_DIRECT wants aligned memory, which the engine's buffers are not. */
async function withAlignedBuffer<T>(length: number, use: (aligned: Buffer) => Promise<T>): Promise<T> {
  if (length > POOLED_BYTES) return use(allocateAligned(length, UNIT_BYTES));
  const buffer = pool.pop() ?? allocateAligned(POOLED_BYTES, UNIT_BYTES);
  try {
    return await use(buffer.subarray(0, length));
  } finally {
    if (pool.length < MOST_POOLED) pool.push(buffer);
  }
}

/** `--io direct`: a file opened with O_DIRECT, so the kernel caches none of it. */
export class DirectFile extends PreadFile {
  override read(bytes: Buffer, offset: number): Promise<number> {
    return withAlignedBuffer(bytes.length, async (aligned) =>
      aligned.copy(bytes, 0, 0, await this.readFromDisk(aligned, offset)),
    );
  }

  override write(bytes: Buffer, offset: number): Promise<void> {
    return withAlignedBuffer(bytes.length, (aligned) => {
      bytes.copy(aligned);
      return super.write(aligned, offset);
    });
  }
}
