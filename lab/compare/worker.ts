// The task that the pool runs: one whole experiment.
import { recordRun } from './experiment.ts';
import { ORACLE, recordOracleRun } from './oracle.ts';
import { outputOf, type RunOutput } from './result.ts';
import type { RunSpec } from './spec.ts';

export interface RunTask {
  readonly spec: RunSpec;
  /** Shared memory: its one element is the share of the run that is done. */
  readonly progress: Float32Array;
}

export default async function runExperiment({ spec, progress }: RunTask): Promise<RunOutput> {
  const onProgress = (share: number): void => {
    progress[0] = share;
  };
  const record = spec.drive.policy === ORACLE ? recordOracleRun : recordRun;
  return outputOf(spec, await record(spec, { onProgress }));
}
