import { constants } from 'node:fs';
import { type FileHandle, open, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { tryLock } from './libc.ts';

export const LOCK_FILE = 'flashlane.lock';

/** Makes libuv open a file on Windows without sharing it. */
const WINDOWS_EXCLUSIVE = 0x1000_0000;

/** Undefined if it is held. The kernel holds the lock, so `kill -9` frees it and no stale file is in the way. */
async function acquire(path: string, mode: 'shared' | 'exclusive'): Promise<FileHandle | undefined> {
  const flags = mode === 'shared' ? constants.O_RDONLY : constants.O_RDWR | constants.O_CREAT;
  if (process.platform === 'win32') {
    return open(path, flags | WINDOWS_EXCLUSIVE).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'EBUSY') throw error;
      return undefined;
    });
  }
  const handle = await open(path, flags, 0o600);
  let isHeld = false;
  try {
    isHeld = tryLock(handle.fd, mode);
    return isHeld ? handle : undefined;
  } finally {
    if (!isHeld) await handle.close();
  }
}

async function lock(folder: string, mode: 'shared' | 'exclusive'): Promise<FileHandle> {
  const path = join(folder, LOCK_FILE);
  const handle = await acquire(path, mode);
  if (handle) return handle;
  const pid = Number.parseInt(await readFile(path, 'latin1').catch(() => ''), 10);
  const holder = pid > 0 ? `process ${pid}` : 'another process';
  throw new Error(`The data folder ${folder} is in use by ${holder}. Stop it, or use another folder.`);
}

/** Gives the function that unlocks. The file stays: removing it would let two processes lock two files. */
export async function lockForWriting(folder: string): Promise<() => Promise<void>> {
  const handle = await lock(folder, 'exclusive');
  // The process id only improves a message, and a full disk must still open.
  await handle.write(`${process.pid}\n`.padEnd(12), 0).catch(() => {});
  return async () => {
    await handle.truncate(0).catch(() => {});
    await handle.close();
  };
}

/** Keeps servers out without changing the folder. A folder without the lock file has no server. */
export async function lockForReading(folder: string): Promise<() => Promise<void>> {
  const handle = await lock(folder, 'shared').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
    return undefined;
  });
  return async () => handle?.close();
}
