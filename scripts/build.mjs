// Installs and compiles whatever is out of date. Plain JavaScript, since it runs before the compiler exists.
import { spawnSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const PAGE = 'dashboards/live';

const root = fileURLToPath(new URL('..', import.meta.url));
const flags = new Set(process.argv.slice(2));

function run(command, args, options = {}) {
  // Standard output stays free for the command that follows the build.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) process.exit(status ?? 1);
}

function readJson(path) {
  return JSON.parse(readFileSync(join(root, path), 'utf8'));
}

function dependenciesAreInstalled() {
  const { dependencies, devDependencies } = readJson('package.json');
  const { packages } = readJson('package-lock.json');
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const folder = `node_modules/${name}`;
    const manifest = `${folder}/package.json`;
    return (
      existsSync(join(root, manifest)) &&
      readJson(manifest).version.replace(/^v/, '') === packages[folder]?.version
    );
  });
}

function listSources(folder) {
  if (!existsSync(join(root, folder))) return [];
  return readdirSync(join(root, folder), { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : listSources(path);
    return /\.(ts|html|css|svg)$/.test(path) ? [path] : [];
  });
}

function compile(project, folders, stampName, beforeCompiling) {
  const stampPath = join(root, 'dist', stampName);
  const stamp = [project, ...folders.flatMap(listSources)]
    .map((path) => `${path} ${statSync(join(root, path)).mtimeMs}`)
    .join('\n');
  if (existsSync(stampPath) && readFileSync(stampPath, 'utf8') === stamp) return;
  beforeCompiling();
  run(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-p', project]);
  writeFileSync(stampPath, stamp);
}

function remove(folder) {
  rmSync(join(root, folder), { recursive: true, force: true });
}

function copyStaticFiles(folder) {
  for (const path of listSources(folder).filter((source) => !source.endsWith('.ts'))) {
    cpSync(join(root, path), join(root, 'dist', path));
  }
}

if (!flags.has('--no-install') && !dependenciesAreInstalled()) {
  run('npm', ['ci', '--ignore-scripts', '--include=dev'], { shell: process.platform === 'win32' });
}
compile('tsconfig.json', readJson('tsconfig.json').include, '.source-stamp', () => remove('dist'));
compile(`${PAGE}/tsconfig.json`, [PAGE], '.page-stamp', () => copyStaticFiles(PAGE));
if (flags.has('--tests')) compile('test/tsconfig.json', ['test'], '.test-stamp', () => remove('dist/test'));

const bin = join(root, readJson('package.json').bin.flashlane);
if (existsSync(bin)) chmodSync(bin, 0o755);
