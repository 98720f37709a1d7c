import type { DashboardSpec } from './layout.ts';
import { graph } from './panels.ts';
import { rate, ratio, select, sum } from './queries.ts';

const REGION = '{{owner}}, {{region}}';
const CACHE_HITS = rate('flashlane_cache_hits_total');

const REGIONS = [
  graph({
    title: 'Region hotness',
    description:
      'log10 of writes per page per second, in the 16 most written files. Empty until loading ends.',
    unit: 'none',
    isSigned: true,
    queries: { [REGION]: select('flashlane_dsm_region_hotness') },
  }),
  graph({
    title: 'Assigned streams',
    description: 'The stream that DSM predicts for each region in the current checkpoint window.',
    unit: 'none',
    queries: { [REGION]: select('flashlane_dsm_region_stream') },
  }),
];

const PREDICTION = [
  graph({
    title: 'Pivots',
    description: 'The hotness values that divide the groups, for collections and for indexes.',
    unit: 'none',
    isSigned: true,
    queries: { '{{kind}} {{pivot}}': select('flashlane_dsm_pivot_hotness') },
  }),
  graph({
    title: 'Prediction hit rate',
    description:
      'The share of all predictions so far that named the stream which the window then proved right.',
    unit: 'percentunit',
    queries: {
      '{{policy}}': ratio(
        select('flashlane_dsm_prediction_hits_total'),
        select('flashlane_dsm_predictions_total'),
        'policy',
      ),
    },
  }),
];

const CACHE = [
  graph({
    title: 'Cache size',
    description: 'Dirty pages must be written before they can leave.',
    unit: 'bytes',
    queries: {
      limit: sum(select('flashlane_cache_limit_bytes')),
      used: sum(select('flashlane_cache_used_bytes')),
      dirty: sum(select('flashlane_cache_dirty_bytes')),
    },
  }),
  graph({
    title: 'Cache hit rate',
    description: 'Pages found without a read.',
    unit: 'percentunit',
    queries: { hits: ratio(CACHE_HITS, `${CACHE_HITS} + ${rate('flashlane_cache_misses_total')}`) },
  }),
  graph({
    title: 'Evictions',
    description: 'Each dirty one is a write to the drive.',
    unit: 'ops',
    isStacked: true,
    queries: { '{{page}}': sum(rate('flashlane_cache_evictions_total'), 'page') },
  }),
  graph({
    title: 'Operations waiting for eviction',
    description: 'The mean number at once. This is how a slow drive reaches writers.',
    unit: 'short',
    queries: { waiting: sum(rate('flashlane_cache_stall_seconds_total')) },
  }),
];

const DURABILITY = [
  graph({
    title: 'Checkpoint duration',
    description: 'Of the last one completed.',
    unit: 's',
    queries: { '{{instance}}': select('flashlane_checkpoint_last_duration_seconds') },
  }),
  graph({
    title: 'Engine writes',
    description: 'By type of file, before rounding to pages.',
    unit: 'Bps',
    isStacked: true,
    queries: { '{{kind}}': sum(rate('flashlane_engine_written_bytes_total'), 'kind') },
  }),
  graph({
    title: 'Journal records and syncs',
    description: 'Their ratio is the size of a group commit.',
    unit: 'ops',
    queries: {
      records: sum(rate('flashlane_journal_records_total')),
      syncs: sum(rate('flashlane_journal_syncs_total')),
    },
  }),
  graph({
    title: 'Files',
    description: 'The data files, and the journal that a restart would replay.',
    unit: 'bytes',
    queries: {
      data: sum(select('flashlane_engine_file_bytes')),
      journal: sum(select('flashlane_journal_live_bytes')),
    },
  }),
];

const PROCESS = [
  graph({
    title: "The pool's backlog",
    description: "How full the drive workers' queues are. A full queue holds up I/O.",
    unit: 'percentunit',
    queries: {
      backlog: ratio(select('flashlane_pool_backlog_events'), select('flashlane_pool_backlog_limit_events')),
    },
  }),
  graph({
    title: 'CPU',
    description: 'All threads; 100% is one core.',
    unit: 'percentunit',
    queries: { '{{instance}}': rate('process_cpu_seconds_total') },
  }),
  graph({
    title: 'Memory',
    description: "Resident memory, and the main thread's heap within it.",
    unit: 'bytes',
    queries: {
      resident: sum(select('process_resident_memory_bytes')),
      heap: sum(select('nodejs_heap_size_used_bytes')),
    },
  }),
  graph({
    title: 'Event loop delay',
    description: 'p99 of the time between ticks that are due 10 ms apart.',
    unit: 's',
    queries: { '{{instance}}': select('nodejs_eventloop_lag_p99_seconds') },
  }),
];

export const INTERNALS: DashboardSpec = {
  uid: 'flashlane-internals',
  title: 'Flashlane: DSM and engine internals',
  description: "DSM's decisions, the cache, checkpoints, the journal and the process.",
  sections: {
    DSM: [REGIONS, PREDICTION],
    Cache: [CACHE],
    'Checkpoints and journal': [DURABILITY],
    Process: [PROCESS],
  },
};
