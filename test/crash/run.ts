// Runs the crash simulation over a range of seeds. `--seed N --crashes 1` replays seed N alone.
import { parseArgs } from 'node:util';
import { CRASHES_PER_SEED, simulate } from './simulation.ts';

const { values } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, crashes: { type: 'string', default: '500' } },
});
const firstSeed = Number(values.seed);
const seedCount = Math.ceil(Number(values.crashes) / CRASHES_PER_SEED);
if (!Number.isSafeInteger(firstSeed) || !(seedCount > 0))
  throw new Error('--seed and --crashes take whole numbers');

const counts = { powerCuts: 0, kills: 0, duringRecovery: 0 };
for (let seed = firstSeed; seed < firstSeed + seedCount; seed++) {
  try {
    await simulate(seed, counts);
  } catch (error) {
    console.error(error);
    console.error(`Replay this with: npm run check:crashes -- --seed ${seed} --crashes 1`);
    process.exit(1);
  }
}
const { powerCuts, kills, duringRecovery } = counts;
console.log(
  `${powerCuts + kills} crashes (${powerCuts} power cuts, ${kills} killed processes; ${duringRecovery} during recovery): no loss`,
);
