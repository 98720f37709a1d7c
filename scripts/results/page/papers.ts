// Figures from the papers, as they print them.
import type { WorkloadName } from '../../../lab/workloads/workloads.ts';

interface DsmPaper {
  /** Table 1: per cent written to collections, primary indexes, secondary indexes and the journal. */
  readonly shares: Readonly<Record<WorkloadName, readonly number[]>>;
  /** Section 5.2: best throughput and p99 against the original, then against `boundary`. */
  readonly dsmGains: Readonly<Partial<Record<WorkloadName, readonly string[]>>>;
  readonly boundaryOverFile: Readonly<Record<WorkloadName, string>>;
  /** Section 5.3: throughput and p99. */
  readonly withoutFiltering: Readonly<Record<string, readonly string[]>>;
  /** Section 5.4, by workload and policy. */
  readonly smallLeaves: Readonly<Record<string, string>>;
}

export const DSM_PAPER: DsmPaper = {
  shares: {
    'y-update-heavy': [93.6, 0, 0, 6.4],
    'y-update-only': [89.6, 0, 0, 10.4],
    'lb-original': [58.6, 3.1, 37.22, 1.08],
    'lb-mixed': [66.1, 0.5, 31.13, 2.27],
    'lb-update-only': [67.6, 0.02, 30.2, 2.18],
  },
  dsmGains: {
    'lb-original': ['+36.5%', '-27.6%', '+10.8%', '-8.9%'],
    'lb-mixed': ['+50.7%', '-31.8%', '+19.2%', '-21.2%'],
    'lb-update-only': ['+65%', '-46.2%', '+23%', '-28.5%'],
  },
  boundaryOverFile: {
    'y-update-heavy': '2.8 to 13.1',
    'y-update-only': '9.7 to 20.4',
    'lb-original': '2.2 to 5.8',
    'lb-mixed': '6.5 to 9.4',
    'lb-update-only': '5.6 to 15',
  },
  withoutFiltering: {
    'lb-original': ['-5.9%', '+4.6%'],
    'lb-mixed': ['-9%', '+14.2%'],
    'lb-update-only': ['-11.7%', '+15.7%'],
  },
  smallLeaves: {
    'y-update-only boundary': '2 to 3.3×',
    'lb-update-only boundary': '1.4 to 2.1×',
    'lb-update-only dsm': '1.6 to 2.1×',
  },
};

/** Table 3 of the TRIM paper: throughput against no TRIM, by batch size. */
export const TRIM_PAPER: Readonly<Record<string, string>> = {
  10000: '+5.3%',
  15000: '+13.6%',
  20000: '+14.7%',
  30000: '+5.6%',
  40000: '-5.9%',
};

/** MAStream's abstract: throughput and write amplification against each rival. */
export const MASTREAM_PAPER: Readonly<Record<string, readonly string[]>> = {
  none: ['+14.1% to +24.4%', '-18.4% to -11.1%'],
  file: ['+8% to +16.5%', '-14.9% to -8.3%'],
  autostream: ['+4.1% to +8.1%', '-8.8% to -5%'],
};
