import type { SubcommandEntry } from './subcommand.ts';

export const SUBCOMMANDS: Readonly<Record<string, SubcommandEntry>> = {};
