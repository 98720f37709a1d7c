import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';

/**
 * What each item (a document or an index) may look like after a crash: its last state known to be durable,
 * or any state asked for since. `undefined` is absence. One client at a time changes an item.
 */
export class Ledger {
  #items = new Map();
  #acknowledgedCount = 0;

  /** A mark for `confirmDurable`: take it before sending a `j: true` write. */
  get mark() {
    return this.#acknowledgedCount;
  }

  keys(prefix) {
    return [...this.#items.keys()].filter((key) => key.startsWith(prefix));
  }

  current(key) {
    return this.#versions(key).findLast(({ acknowledgedAt }) => acknowledgedAt !== undefined).state;
  }

  /** Call before sending the write, and the result once it has a reply. */
  propose(key, state) {
    const version = { state, acknowledgedAt: undefined };
    const versions = this.#versions(key);
    versions.push(version);
    return {
      acknowledge: () => {
        version.acknowledgedAt = ++this.#acknowledgedCount;
      },
      refuse: () => versions.splice(versions.indexOf(version), 1),
    };
  }

  /** For an item whose write races a drop: the order of the two is unknown. */
  doubt(key) {
    this.#versions(key).isInDoubt = true;
  }

  /** The journal is one sequence, so a synced write vouches for all that were acknowledged before it was sent. */
  confirmDurable(mark, ownKeys) {
    for (const [key, versions] of this.#items) {
      if (versions.isInDoubt) continue;
      const limit = ownKeys.includes(key) ? this.#acknowledgedCount : mark;
      versions.splice(
        0,
        Math.max(
          0,
          versions.findLastIndex(({ acknowledgedAt }) => acknowledgedAt <= limit),
        ),
      );
    }
  }

  /** Checks what a restart found, and makes it the new starting point. */
  reconcile(found) {
    for (const key of new Set([...found.keys(), ...this.#items.keys()])) {
      const state = found.get(key);
      const isAllowed = this.#versions(key).some((version) => isDeepStrictEqual(version.state, state));
      assert.ok(isAllowed, `${key} ${state === undefined ? 'was lost' : 'is stale or half changed'}`);
    }
    this.#items = new Map([...found].map(([key, state]) => [key, [{ state, acknowledgedAt: 0 }]]));
  }

  #versions(key) {
    if (!this.#items.has(key)) this.#items.set(key, [{ state: undefined, acknowledgedAt: 0 }]);
    return this.#items.get(key);
  }
}
