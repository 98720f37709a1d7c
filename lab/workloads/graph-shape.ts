import { log, pow } from '../../storage/platform/portable-math.ts';
import { permutation } from './distributions.ts';

/**
 * A fit to LinkBench's measured out-degrees: the share of nodes with at least so many links, and a power
 * law from each point to the next.
 */
const DEGREE_TAIL: readonly (readonly [degree: number, share: number])[] = [
  [1, 0.547],
  [2, 0.225],
  [3, 0.13],
  [5, 0.0555],
  [20, 0.0072],
  [100, 0.0017],
  [3000, 0.0002],
  [1_000_000, 1e-7],
];

/** LinkBench gives its largest node a million links at any scale. At the paper's, that is one per 80 nodes. */
export const NODES_PER_LARGEST_DEGREE = 80;

function degreeAt(share: number): number {
  const next = DEGREE_TAIL.findIndex(([, tailShare]) => tailShare < share);
  if (next === 0) return 0;
  if (next < 0) return Number.POSITIVE_INFINITY;
  const [lowDegree, lowShare] = DEGREE_TAIL[next - 1];
  const [highDegree, highShare] = DEGREE_TAIL[next];
  const progress = log(share / lowShare) / log(highShare / lowShare);
  return Math.floor(lowDegree * pow(highDegree / lowDegree, progress));
}

/** How many links each node is loaded with. It depends on the node count alone. */
export class GraphShape {
  /** Nodes from the most linked to the least. */
  readonly nodesByDegree: Int32Array;
  readonly #degrees: Int32Array;

  constructor(nodeCount: number) {
    const largest = Math.ceil(nodeCount / NODES_PER_LARGEST_DEGREE);
    this.nodesByDegree = permutation(nodeCount, 1);
    this.#degrees = new Int32Array(nodeCount);
    this.nodesByDegree.forEach((node, rank) => {
      this.#degrees[node] = Math.min(largest, degreeAt((rank + 0.5) / nodeCount));
    });
  }

  /** LinkBench halves a degree between its two link types, and rounds up more often than down. */
  linkCount(node: number, typeIndex: number): number {
    const degree = this.#degrees[node];
    const half = Math.floor(degree / 2);
    return typeIndex < degree - half ? half + 1 : half;
  }
}
