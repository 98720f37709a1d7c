import { MongoClient } from 'mongodb';
import type { PhaseResult } from '../clients/result.ts';
import type { YcsbWorkload } from '../clients/ycsb.ts';
import { CLIENTS, loadGoYcsb, runGoYcsb } from './load.ts';
import { interleave, median, ratioOf, type Section } from './report.ts';
import { startFlashlane } from './servers.ts';

const RECORDS = 5000;
const ROUND_SECONDS = 2;
const WORKLOADS: readonly YcsbWorkload[] = ['a', 'c', 'e'];

export interface Peer {
  readonly name: string;
  readonly uri: string;
}

/** A server under go-ycsb. Servers differ a thousandfold, so each gets as many operations as fill a round. */
class Contender {
  readonly name: string;
  readonly #uri: string;
  readonly #client: MongoClient;
  #records = RECORDS;
  #operations = CLIENTS;
  #ownsTable = false;

  constructor({ name, uri }: Peer) {
    this.name = name;
    this.#uri = uri;
    this.#client = new MongoClient(uri, { serverSelectionTimeoutMS: 5000 });
  }

  async load(): Promise<void> {
    if ((await this.#client.db('ycsb').collection('usertable').findOne()) !== null) {
      throw new Error(
        `${this.name} has data in ycsb.usertable. The benchmark needs that collection to itself.`,
      );
    }
    this.#ownsTable = true;
    await loadGoYcsb(this.#uri, RECORDS);
  }

  /** Warms the server up, too. */
  async calibrate(workload: YcsbWorkload): Promise<void> {
    for (this.#operations = CLIENTS; ; this.#operations *= 8) {
      const { opsPerSecond } = await this.run(workload);
      if (this.#operations / opsPerSecond < ROUND_SECONDS / 8) continue;
      this.#operations = CLIENTS * Math.ceil((opsPerSecond * ROUND_SECONDS) / CLIENTS);
      return;
    }
  }

  async run(workload: YcsbWorkload): Promise<PhaseResult> {
    const result = await runGoYcsb({
      uri: this.#uri,
      workload,
      records: this.#records,
      operations: this.#operations,
    });
    this.#records += result.byOperation.INSERT?.count ?? 0;
    return result;
  }

  async close(): Promise<void> {
    if (this.#ownsTable) await this.#client.db('ycsb').dropCollection('usertable');
    await this.#client.close();
  }
}

async function compareOn(
  workload: YcsbWorkload,
  contenders: readonly Contender[],
  rounds: number,
): Promise<Section['rows']> {
  for (const contender of contenders) await contender.calibrate(workload);
  const results = await interleave(contenders, rounds, (contender) => contender.run(workload));
  const rates = results.map((runs) => runs.map((run) => run.opsPerSecond));
  return contenders.map(({ name }, index) => [
    index === 0 ? workload.toUpperCase() : '',
    name,
    median(rates[index]),
    median(results[index].map((run) => run.p99Ms)),
    index === 0 ? '' : ratioOf(rates[0], rates[index]),
  ]);
}

export async function besidePeers(rounds: number, peers: readonly Peer[]): Promise<Section> {
  const server = await startFlashlane();
  const contenders = [{ name: 'Flashlane', uri: server.uri }, ...peers].map((peer) => new Contender(peer));
  const rows = [];
  try {
    for (const contender of contenders) await contender.load();
    for (const workload of WORKLOADS) rows.push(...(await compareOn(workload, contenders, rounds)));
  } finally {
    await Promise.allSettled(contenders.map((contender) => contender.close()));
    await server.kill();
  }
  return {
    title: 'Beside other servers',
    headings: ['YCSB', 'Server', 'Operations a second', 'p99, ms', "Flashlane's throughput over it"],
    rows,
  };
}
