// A pool worker's entry point: it opens the trace, which lab/ may not do by itself.
import { type ReplayJob, type ReplayRun, runReplay } from '../../lab/traces/replay-run.ts';
import { sourceOf } from './trace-file.ts';

export interface ReplayTask {
  readonly path: string;
  readonly job: ReplayJob;
  /** Shared memory whose one element is the bytes written so far. */
  readonly progress: Float64Array;
}

export default function replayOnePolicy({ path, job, progress }: ReplayTask): Promise<ReplayRun> {
  return runReplay(sourceOf(path), job, (writtenBytes) => {
    progress[0] = writtenBytes;
  });
}
