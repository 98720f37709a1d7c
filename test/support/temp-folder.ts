import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

let root;

/** A new empty folder, removed when the process ends. */
export function tempFolder() {
  if (root === undefined) {
    root = mkdtempSync(join(tmpdir(), 'flashlane-test-'));
    process.on('exit', () => rmSync(root, { recursive: true, force: true }));
  }
  return mkdtempSync(join(root, 'folder-'));
}

/** Gives the path of a new file with that content. */
export function tempFile(name, content) {
  const path = join(tempFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** Names, times and bytes, to show that a folder was left alone. */
export function snapshotFolder(folder) {
  return readdirSync(folder).map((name) => {
    const path = join(folder, name);
    return { name, changedAt: statSync(path).mtimeMs, bytes: readFileSync(path) };
  });
}
