import { readdirSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { parse } from 'yaml';
import { DASHBOARD_FOLDER } from '../../dashboards/generator/dashboards.ts';

export function projectPath(path) {
  return fileURLToPath(new URL(`../../../${path}`, import.meta.url));
}

export function readProjectFile(path) {
  return readFileSync(projectPath(path), 'utf8');
}

export function readYaml(path) {
  return parse(readProjectFile(path), { merge: true });
}

export function committedDashboards() {
  return readdirSync(projectPath(DASHBOARD_FOLDER)).map((name) =>
    JSON.parse(readProjectFile(`${DASHBOARD_FOLDER}/${name}`)),
  );
}

export function committedPanels() {
  return committedDashboards().flatMap(({ panels }) => panels.filter(({ type }) => type !== 'row'));
}
