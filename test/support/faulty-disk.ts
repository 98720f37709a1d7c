// A disk in virtual time, with this fault model:
//
// - Every call takes a random time, so calls finish out of order.
// - A sync covers only the writes that had finished when it was called.
// - At a power cut, each unsynced write is kept, dropped or torn. A torn write keeps, drops or garbles each
//   of its 512-byte sectors. Each unsynced truncation, creation, rename and removal is kept or dropped.
// - When only the process dies nothing is lost, but what was unsynced stays so, for a later cut to take.
// - Trimmed bytes are lost at once, synced or not.
//
// It also fails a caller that overlaps a write with any other call on the same range.
import assert from 'node:assert/strict';
import { sleep } from '../../storage/platform/clock.ts';

const UNIT = 4096;
const SECTOR = 512;
const ZEROS = Buffer.alloc(UNIT);
const TRIMMED = Buffer.alloc(UNIT, 0xdd);

function applyToUnits(units, change) {
  if (change.truncateTo !== undefined) units.length = change.truncateTo;
  else for (const [index, unit] of change.units.entries()) units[change.first + index] = unit;
}

function applyToNames(names, { from, to, inode }) {
  if (from !== undefined && names.get(from) === inode) names.delete(from);
  if (to !== undefined) names.set(to, inode);
}

export class FaultyDisk {
  capacityBytes = Number.POSITIVE_INFINITY;
  /** Called before each call takes effect, with its kind and file name. It may throw, or end the process. */
  onCall = (_call, _name) => {};
  #random;
  #names = new Map();
  #durableNames = new Map();
  #unsyncedNames = [];
  #life = 0;

  constructor(random) {
    this.#random = random;
  }

  get usedBytes() {
    return [...this.#names.values()].reduce((sum, inode) => sum + inode.units.length * UNIT, 0);
  }

  /** Calls under way, and later ones through old handles, never finish. */
  killProcess() {
    this.#life++;
    for (const inode of this.#names.values()) {
      inode.busy.clear();
      for (const pending of inode.unsynced) pending.isFinished = true;
    }
  }

  cutPower() {
    this.killProcess();
    for (const change of this.#unsyncedNames.splice(0)) {
      if (this.#random.below(2) === 0) applyToNames(this.#durableNames, change);
    }
    this.#names = new Map(this.#durableNames);
    for (const inode of new Set(this.#names.values())) {
      for (const change of inode.unsynced.splice(0)) this.#decideFate(inode.durable, change);
      inode.units = inode.durable.slice();
      inode.busy.clear();
    }
  }

  /** Flips a byte on the medium. */
  damage(name, offset) {
    const inode = this.#names.get(name);
    const index = Math.floor(offset / UNIT);
    const unit = Buffer.from(inode.units[index] ?? ZEROS);
    unit[offset % UNIT] ^= 0x55;
    inode.units[index] = unit;
    inode.durable[index] = unit;
  }

  /** The folder as one run of the process sees it. */
  mount(clock) {
    const life = this.#life;
    const hangIfDead = () => (life === this.#life ? undefined : new Promise(() => {}));
    const pause = async () => {
      await sleep(
        clock,
        this.#random.below(20) === 0 ? this.#random.fraction() * 20 : this.#random.fraction(),
      );
      await hangIfDead();
    };
    const begin = (call, name) => {
      if (life === this.#life) this.onCall(call, name);
      return life === this.#life;
    };
    const call = async (kind, name, effect) => {
      await pause();
      return begin(kind, name) ? effect() : hangIfDead();
    };
    return {
      location: 'the test disk',
      freeBytes: () => this.capacityBytes - this.usedBytes,
      list: async () => [...this.#names.keys()].sort(),
      open: (name) => call('open', name, () => this.#handle(name, { call, begin, pause, hangIfDead })),
      rename: (from, to) =>
        call('rename', to, () => this.#changeName({ from, to, inode: this.#inode(from) })),
      remove: (from) => call('remove', from, () => this.#changeName({ from, inode: this.#inode(from) })),
      sync: () => {
        const covered = new Set(this.#unsyncedNames);
        return call('syncNames', '', () => {
          while (covered.has(this.#unsyncedNames[0]))
            applyToNames(this.#durableNames, this.#unsyncedNames.shift());
        });
      },
    };
  }

  #inode(name) {
    assert.ok(this.#names.has(name), `${name} does not exist`);
    return this.#names.get(name);
  }

  #changeName(change) {
    applyToNames(this.#names, change);
    this.#unsyncedNames.push(change);
  }

  #handle(name, { call, begin, pause, hangIfDead }) {
    if (!this.#names.has(name)) {
      this.#changeName({ to: name, inode: { units: [], durable: [], unsynced: [], busy: new Set() } });
    }
    const inode = this.#inode(name);
    let isClosed = false;
    const claim = (offset, length, isWrite) => {
      assert.ok(!isClosed, `${name} was used after it was closed`);
      assert.ok(offset % UNIT === 0 && (length % UNIT === 0 || length === Infinity), `${name}: unaligned`);
      const range = { offset, end: offset + length, isWrite };
      for (const other of inode.busy) {
        const overlaps = other.offset < range.end && offset < other.end;
        assert.ok(!overlaps || !(isWrite || other.isWrite), `${name}: overlapping calls at ${offset}`);
      }
      inode.busy.add(range);
      return () => inode.busy.delete(range);
    };
    const change = async (kind, offset, length, details) => {
      if (!begin(kind, name)) return hangIfDead();
      const release = claim(offset, length, true);
      const pending = { ...details, isFinished: false };
      inode.unsynced.push(pending);
      applyToUnits(inode.units, pending);
      await pause();
      pending.isFinished = true;
      release();
    };
    return {
      size: async () => inode.units.length * UNIT,
      close: async () => {
        isClosed = true;
      },
      read: (bytes, offset) => {
        // A dead process's read must not leave a claim for the next one to trip over.
        const hang = hangIfDead();
        if (hang !== undefined) return hang;
        const release = claim(offset, bytes.length, false);
        return call('read', name, () => {
          const count = Math.max(0, Math.min(bytes.length, inode.units.length * UNIT - offset));
          for (let done = 0; done < count; done += UNIT)
            bytes.set(inode.units[(offset + done) / UNIT] ?? ZEROS, done);
          return count;
        }).finally(release);
      },
      write: async (bytes, offset) => {
        const growth = offset + bytes.length - inode.units.length * UNIT;
        if (growth > 0 && this.usedBytes + growth > this.capacityBytes) {
          throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
        }
        const copy = Buffer.from(bytes);
        const units = Array.from({ length: bytes.length / UNIT }, (_, i) =>
          copy.subarray(i * UNIT, (i + 1) * UNIT),
        );
        await change('write', offset, bytes.length, { first: offset / UNIT, units });
      },
      truncate: (sizeBytes) => change('truncate', sizeBytes, Infinity, { truncateTo: sizeBytes / UNIT }),
      sync: () => {
        const covered = inode.unsynced.filter(({ isFinished }) => isFinished);
        return call('sync', name, () => {
          for (const pending of covered)
            if (inode.unsynced.includes(pending)) applyToUnits(inode.durable, pending);
          inode.unsynced = inode.unsynced.filter((pending) => !covered.includes(pending));
        });
      },
      trim: (ranges) => {
        if (!begin('trim', name)) return;
        for (const { offset, length } of ranges) {
          claim(offset, length, true)();
          for (const units of [inode.units, inode.durable])
            units.fill(TRIMMED, offset / UNIT, (offset + length) / UNIT);
        }
      },
    };
  }

  #decideFate(durable, change) {
    const fate = this.#random.below(3);
    if (fate === 0) return;
    if (fate === 1 || change.units === undefined) return applyToUnits(durable, change);
    const units = change.units.map((written, index) => {
      const unit = Buffer.from(durable[change.first + index] ?? ZEROS);
      for (let start = 0; start < UNIT; start += SECTOR) {
        const sectorFate = this.#random.below(8);
        if (sectorFate < 6) written.copy(unit, start, start, start + SECTOR);
        else if (sectorFate === 6) this.#random.fill(unit.subarray(start, start + SECTOR));
      }
      return unit;
    });
    applyToUnits(durable, { first: change.first, units });
  }
}
