// Prints the tables of docs/speed.md.
import { availableParallelism, cpus } from 'node:os';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { latencyInCheckpoints } from './checkpoints.ts';
import { cpuAgainstCanned } from './cpu.ts';
import { tenTimesTheData } from './growth.ts';
import { modelCost } from './model-cost.ts';
import { besidePeers, type Peer } from './peers.ts';
import { markdown, type Section } from './report.ts';
import { restartAfterCrash } from './restart.ts';

const SECTIONS: Readonly<Record<string, (rounds: number, peers: readonly Peer[]) => Promise<Section>>> = {
  cpu: cpuAgainstCanned,
  peers: besidePeers,
  model: modelCost,
  checkpoint: latencyInCheckpoints,
  growth: tenTimesTheData,
  restart: restartAfterCrash,
};

function addPeer(text: string, peers: readonly Peer[]): Peer[] {
  const [, name, uri] = /^([^=]+)=(mongodb:\/\/.+)$/.exec(text) ?? [];
  if (uri === undefined) throw new InvalidArgumentError('Write it as NAME=mongodb://HOST:PORT.');
  return [...peers, { name, uri }];
}

function parseRounds(text: string): number {
  if (!/^[1-9]\d?$/.test(text)) throw new InvalidArgumentError('Give a whole number from 1 to 99.');
  return Number(text);
}

const program = new Command('bench:speed')
  .addArgument(new Argument('[sections...]', 'by default all').choices(Object.keys(SECTIONS)))
  .option('--peer <name=uri>', 'a running server to compare with; may be repeated', addPeer, [])
  .option('--rounds <count>', 'turns that each side gets', parseRounds, 3)
  .parse();
const { peer: peers, rounds } = program.opts<{ peer: Peer[]; rounds: number }>();

console.log(
  `Measured on ${availableParallelism()} cores of ${cpus()[0].model.trim()}, Node ${process.versions.node}.\n`,
);
for (const name of program.args.length > 0 ? program.args : Object.keys(SECTIONS)) {
  console.log(markdown(await SECTIONS[name](rounds, peers)));
}
