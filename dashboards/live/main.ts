import type { LiveData, LiveFile } from '../../proxy/http/live-data.ts';
import { byId } from './dom.ts';
import { DriveCards } from './drive-cards.ts';
import { FileList } from './file-list.ts';
import { Headlines } from './headlines.ts';
import { OffsetPlot } from './offset-plot.ts';
import { showOffline, showStatus } from './status.ts';

const POLL_MS = 1000;
const TIMEOUT_MS = 5000;

/** The parts that depend on which drives there are, which a restart of the server can change. */
interface DrivePanels {
  readonly policies: string;
  readonly headlines: Headlines;
  readonly cards: DriveCards;
}

let latest: LiveData | undefined;
let lastSeen: Date | undefined;
let panels: DrivePanels | undefined;
let chosenFileName: string | undefined;

const offsetPlot = new OffsetPlot();
const fileList = new FileList((name) => {
  chosenFileName = name;
  render();
});

function panelsFor({ drives }: LiveData): DrivePanels {
  const policies = drives.map((drive) => drive.policy).join();
  if (panels?.policies !== policies) {
    panels?.headlines.destroy();
    panels = { policies, headlines: new Headlines(drives), cards: new DriveCards(drives) };
  }
  return panels;
}

/** A large file shows the pattern best, as long as it is being written. */
function largestInUse(files: readonly LiveFile[]): LiveFile | undefined {
  const bySize = files.toSorted((left, right) => right.sizeBytes - left.sizeBytes);
  return bySize.find(({ regions }) => regions.some(({ writes }) => writes > 0)) ?? bySize[0];
}

function render(): void {
  if (latest === undefined) return;
  const { headlines, cards } = panelsFor(latest);
  headlines.show(latest);
  cards.show(latest, byId('order').querySelector('[value=position]:checked') ? 'position' : 'stream');

  const { placement, drives } = latest;
  if (placement === null) return;
  const files = placement.files.filter(({ kind }) => kind === 'collection' || kind === 'index');
  const chosen = files.find(({ name }) => name === chosenFileName) ?? largestInUse(files);
  // Once the files have their regions, stay with one, or the plot would jump between near equals.
  if (chosen !== undefined && chosen.boundaryBytes !== null) chosenFileName = chosen.name;
  fileList.show(files, chosen, drives[0].streams);
  offsetPlot.show(placement, chosen, drives[0].streams);
}

async function fetchData(): Promise<LiveData | undefined> {
  try {
    const response = await fetch('live.json', { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? await response.json() : undefined;
  } catch {
    return undefined;
  }
}

async function poll(): Promise<void> {
  const data = document.hidden && latest !== undefined ? latest : await fetchData();
  setTimeout(poll, POLL_MS);
  if (data === undefined) {
    showOffline(lastSeen);
  } else if (data !== latest) {
    [latest, lastSeen] = [data, new Date()];
    showStatus(data);
    render();
  }
}

byId('order').addEventListener('change', render);
addEventListener('resize', render);
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', render);
await poll();
