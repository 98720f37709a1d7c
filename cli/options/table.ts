// Every option: its kind and range, its default and its description. A key is the option's name in the API.

import { TRACE_FORMATS } from '../../lab/traces/format.ts';
import { KEY_PATTERNS, SCALE_NAMES, WORKLOAD_NAMES } from '../../lab/workloads/workloads.ts';
import { PAPER_SETTINGS } from '../../storage/engine/settings.ts';
import { GiB, KiB, MiB, UNIT_BYTES } from '../../storage/platform/units.ts';
import { GC_DESTINATIONS, VICTIM_RULES } from '../../storage/ssd/profile.ts';
import {
  DEFAULT_DSM_SETTINGS,
  DSM_PREDICTORS,
  LIVE_POLICIES,
  OFFLINE_POLICIES,
} from '../../storage/streams/settings.ts';
import { type Declaration, option, optional } from './declare.ts';
import {
  choice,
  decimal,
  integer,
  listOf,
  ON_OFF,
  orOff,
  PATH,
  policy,
  SWITCH,
  size,
  text,
} from './kinds.ts';
import { SHARD, SWEEPS } from './sweep-kinds.ts';

const TiB: number = 1024 * GiB;
const PORT = integer(0, 65_535);
const PAGE_SIZE = size(4 * KiB, MiB, UNIT_BYTES);

const SERVER = {
  port: option(PORT, 27_017, 'Port for MongoDB clients; 0 takes any free one'),
  bindIp: option(
    listOf(text('address', 'an address')),
    ['127.0.0.1'],
    'Addresses that both ports listen on',
    {
      flag: 'bind_ip',
    },
  ),
  httpPort: option(PORT, 9717, 'Port for the live page, /metrics and /healthz; 0 takes any free one'),
  dbpath: option(PATH, './data', 'The data folder, created if missing'),
  io: option(choice(['pread', 'mmap', 'direct']), 'pread', 'How the data files are read and written'),
  maxConns: optional(integer(1), 'Most client connections at once', { flag: 'maxConns' }),
  record: optional(PATH, 'Write a trace of the file writes here, for replay'),
  logLevel: option(choice(['info', 'warn', 'error', 'silent']), 'info', 'Least level that is logged'),
  enableTestCommands: option(SWITCH, false, 'Allow configureFailPoint, for driver test suites'),
};

const ACCESS = {
  auth: option(SWITCH, false, 'Require clients to log in'),
  allowRemoteWithoutAuth: option(SWITCH, false, 'Listen beyond loopback although --auth is off'),
  httpAllowedHosts: optional(
    listOf(text('name', 'a host name')),
    'Host names that the HTTP port answers to, besides localhost and addresses',
  ),
  tlsMode: option(
    choice(['disabled', 'allowTLS', 'preferTLS', 'requireTLS']),
    'disabled',
    'TLS for clients',
    {
      flag: 'tlsMode',
    },
  ),
  tlsCertificateKeyFile: optional(PATH, "PEM file with the server's certificate and key", {
    flag: 'tlsCertificateKeyFile',
  }),
  tlsCertificateKeyFilePassword: optional(text('password', 'text'), 'Password of that key', {
    flag: 'tlsCertificateKeyFilePassword',
    isSecret: true,
  }),
  tlsCAFile: optional(PATH, "PEM file with the authorities that sign clients' certificates", {
    flag: 'tlsCAFile',
  }),
  tlsAllowConnectionsWithoutCertificates: option(SWITCH, false, 'With --tlsCAFile, let a client show none', {
    flag: 'tlsAllowConnectionsWithoutCertificates',
  }),
};

const ENGINE = {
  profile: option(choice(['paper', 'flash']), 'paper', "WiredTiger's settings, or those that write least"),
  cacheSize: option(size(256 * KiB, TiB), PAPER_SETTINGS.cacheBytes, 'Memory for cached pages'),
  leafPageSize: option(PAGE_SIZE, PAPER_SETTINGS.leafPageBytes, "Size at which a collection's leaf splits"),
  indexPageSize: option(PAGE_SIZE, PAPER_SETTINGS.indexPageBytes, "Size at which an index's leaf splits"),
  syncdelay: option(
    decimal(0, 9_000_000, 'seconds'),
    PAPER_SETTINGS.checkpointIntervalMs / 1000,
    'Seconds between checkpoints; with 0 only a long journal starts one',
  ),
  trim: option(orOff(integer(1), 0), PAPER_SETTINGS.trimBatchExtents, 'Freed extents in a TRIM batch'),
  journalSegmentSize: optional(
    size(64 * KiB, GiB, UNIT_BYTES),
    'Size of a journal file; by default 1/128 of the drive, from 1MiB to 100MiB',
  ),
  journalLimit: optional(
    size(64 * KiB, TiB),
    'Journal length that starts a checkpoint; by default a quarter of the drive, at most 2GiB',
  ),
  journalPatches: option(ON_OFF, PAPER_SETTINGS.journalPatches, 'Journal only the changed bytes of a value'),
  leafDeltas: option(ON_OFF, PAPER_SETTINGS.leafDeltas, "Keep a leaf's recent changes in its parent"),
  evictCleanFirst: option(ON_OFF, PAPER_SETTINGS.evictCleanFirst, 'Evict clean pages before dirty ones'),
};

const DRIVE = {
  device: option(text('name|path', 'a preset or a path'), '840pro', 'A drive preset or a profile file'),
  capacity: option(size(MiB, 2 * TiB), 4 * GiB, "The drive's logical size"),
  spare: optional(
    decimal(0.001, 0.7, 'share'),
    "Spare as a share of physical space; by default the device's",
  ),
  blockPages: optional(integer(1, 2 ** 20), "4 KiB pages in a GC unit; by default the device's"),
  gc: optional(choice(VICTIM_RULES), "GC's victim rule; by default the device's"),
  gcDestination: optional(choice(GC_DESTINATIONS), "Where GC puts its copies; by default the device's"),
  aged: option(ON_OFF, true, 'Start full, as long random writing leaves a drive'),
  timing: option(ON_OFF, true, 'With off, GC is counted but delays nothing'),
};

const DSM = {
  dsmGroups: option(
    integer(2, 32),
    DEFAULT_DSM_SETTINGS.groups,
    'K: hotness groups for collections, and as many for indexes',
  ),
  dsmAlpha: optional(
    decimal(2),
    'Alpha: the outer groups each span 1/alpha of the range; by default 6, 8 for K of 4 or 5, then 2K',
  ),
  dsmPredictor: option(
    choice(DSM_PREDICTORS),
    DEFAULT_DSM_SETTINGS.predictor,
    "How a region's next group is predicted",
  ),
};

const PLACEMENT = {
  policy: option(policy(LIVE_POLICIES), 'dsm', 'The policy that maps writes to streams'),
  shadow: option(
    orOff(listOf(policy(LIVE_POLICIES)), []),
    ['none', 'file', 'boundary'],
    'Policies whose shadow drives get the same writes',
  ),
  policies: option(
    listOf(policy(OFFLINE_POLICIES)),
    ['none', 'file', 'boundary', 'dsm'],
    'The policies to run',
  ),
};

const EXPERIMENT = {
  workload: option(choice(WORKLOAD_NAMES), 'y-update-heavy', 'The workload'),
  scale: option(choice(SCALE_NAMES), 'default', 'How much data and work'),
  records: optional(
    integer(100, 100_000_000),
    "YCSB's records or LinkBench's nodes; by default from --scale",
  ),
  keys: option(
    choice(KEY_PATTERNS),
    'zipfian',
    "The benchmark's skew, none, or that skew with a hot set that moves",
  ),
  clients: option(integer(1, 10_000), 40, 'Clients that each wait for one operation before the next'),
  seed: option(integer(0), 1, 'Seed of every random choice'),
  workers: optional(integer(1, 1024), 'Worker threads; by default one for each core'),
  csv: optional(PATH, 'Also write the figures here, as CSV'),
  json: option(SWITCH, false, 'Print one JSON object instead of a table'),
};

const COMPARISON = {
  cpuMs: option(decimal(0.001, 1000, 'ms'), 0.2, 'Virtual CPU time that each command costs its client'),
  windowOperations: optional(integer(1), 'Operations between checkpoints, unless --syncdelay times them'),
  windows: option(integer(1, 10_000), 4, 'Fewest checkpoint windows to measure'),
  maxOperations: optional(integer(1, 100_000_000), 'Most operations in a run, warm-up included'),
  sweep: optional(SWEEPS, 'Run each value of an option; repeat the flag to cross several'),
  seeds: option(integer(1, 1000), 1, 'How many seeds to run, counting up from --seed'),
  results: optional(PATH, 'Keep each finished run in this folder, and skip those already there'),
  shard: optional(SHARD, 'Run only this part of the runs, counting from 0; needs --results'),
  merge: optional(listOf(PATH), 'Run nothing, and report on the runs kept in these folders'),
  html: optional(PATH, 'Also write a self-contained HTML report here'),
};

const REPLAY = {
  format: optional(choice(TRACE_FORMATS), "The trace's format; by default it is detected"),
  volume: optional(text('name', "a volume's name"), 'Replay only this device or volume of a block trace'),
  warmup: option(decimal(0, 1, 'share'), 0, "Share of the trace's written bytes left out of the figures"),
  loadCheckpoints: optional(integer(1), 'Checkpoints until loading ends; by default it is detected'),
};

const BENCH = {
  operations: optional(integer(1), 'Stop after this many operations; by default one for each record'),
  duration: optional(decimal(0.001, 1_000_000, 'seconds'), 'Stop after this long instead'),
  rate: optional(decimal(0.1, 1e9, 'ops/s'), 'Pace all clients together; by default they go flat out'),
  phase: option(
    choice(['both', 'load', 'run']),
    'both',
    'Load the data, run on data loaded earlier, or both',
  ),
  drop: option(SWITCH, false, "Replace the workload's collections in the database that the URI names"),
};

export const OPTIONS = {
  ...SERVER,
  ...ACCESS,
  ...ENGINE,
  ...DRIVE,
  ...PLACEMENT,
  ...DSM,
  ...EXPERIMENT,
  ...COMPARISON,
  ...REPLAY,
  ...BENCH,
};

/** Headings for `--help` and the docs. */
export const OPTION_GROUPS: Readonly<Record<string, Readonly<Record<string, Declaration>>>> = {
  Server: SERVER,
  Access: ACCESS,
  Engine: ENGINE,
  Drive: DRIVE,
  Placement: { ...PLACEMENT, ...DSM },
  Experiment: EXPERIMENT,
  Comparison: COMPARISON,
  Replay: REPLAY,
  Bench: BENCH,
};

export type OptionName = keyof typeof OPTIONS;
export type OptionValue<Name extends OptionName> = (typeof OPTIONS)[Name]['default'];
/** Options as a program gives them: sizes may be numbers or text, lists may be arrays or text. */
export type OptionInputs<Names extends OptionName = OptionName> = {
  readonly [Name in Names]?: (typeof OPTIONS)[Name]['kind']['input'];
};

function namesOf<Group extends object>(group: Group): readonly (keyof Group)[] {
  return Object.keys(group) as (keyof Group)[];
}

export const OPTION_NAMES: readonly OptionName[] = namesOf(OPTIONS);
export const ENGINE_OPTIONS = namesOf(ENGINE);
export const DRIVE_OPTIONS = [...namesOf(DRIVE), ...namesOf(DSM)];
export const COMPARISON_OPTIONS = namesOf(COMPARISON);
export const REPLAY_OPTIONS = namesOf(REPLAY);
export const BENCH_OPTIONS = namesOf(BENCH);
export const SERVE_OPTIONS = [
  ...namesOf(SERVER),
  ...namesOf(ACCESS),
  ...ENGINE_OPTIONS,
  ...DRIVE_OPTIONS,
  'policy',
  'shadow',
] as const;
