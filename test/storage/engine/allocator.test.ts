import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Allocator } from '../../../storage/engine/blocks/allocator.ts';
import { FreeSpace } from '../../../storage/engine/blocks/free-space.ts';
import { TrimBatch } from '../../../storage/engine/blocks/trim-batch.ts';

const extent = (unitIndex, unitCount) => ({ unitIndex, unitCount });

const fits = [
  { name: 'best fit takes the smallest hole that is large enough', fit: 'best', unitCount: 3, expected: 12 },
  { name: 'best fit takes the lower of two equal holes', fit: 'best', unitCount: 4, expected: 12 },
  { name: 'best fit passes over smaller holes', fit: 'best', unitCount: 5, expected: 1 },
  { name: 'first fit takes the lowest hole, however large', fit: 'first', unitCount: 2, expected: 1 },
  { name: 'the file grows when no hole is large enough', fit: 'best', unitCount: 10, expected: 40 },
];

for (const { name, fit, unitCount, expected } of fits) {
  test(name, () => {
    const space = new FreeSpace(40, [extent(1, 9), extent(12, 4), extent(20, 2), extent(30, 4)]);
    assert.equal(space.allocate(unitCount, fit), expected);
  });
}

test('a freed extent merges with both neighbours, and a hole at the end can be cut off', () => {
  const space = new FreeSpace(10, [extent(2, 2), extent(6, 4)]);
  space.free(extent(4, 2));
  assert.deepEqual(space.cutTail(), extent(2, 8));
  assert.equal(space.fileUnitCount, 2);
  assert.equal(space.freeUnitCount, 0);
});

test('freeing a hole again is a bug', () => {
  assert.throws(() => new FreeSpace(10, [extent(2, 2)]).free(extent(2, 2)), /not in use/);
});

function newAllocator(batchExtents = 0) {
  const trimmed = [];
  const trims = new TrimBatch(batchExtents, (extents) => trimmed.push(extents));
  return { allocator: new Allocator(new FreeSpace(1), trims), trimmed };
}

test('a block born since the last checkpoint is reused at once', () => {
  const { allocator } = newAllocator();
  const block = allocator.allocate(8, 'live', 'best');
  allocator.free(block);
  assert.deepEqual(allocator.allocate(8, 'live', 'best'), block);
});

test("a checkpoint's block is reused, and trimmed, only once the next checkpoint is durable", () => {
  const { allocator, trimmed } = newAllocator(1);
  const block = allocator.allocate(8, 'live', 'best');
  allocator.beginCheckpoint();
  allocator.checkpointIsDurable();
  allocator.free(block);
  allocator.beginCheckpoint();
  assert.equal(allocator.allocate(8, 'checkpoint', 'best').unitIndex, 9);
  assert.deepEqual(allocator.freeInCheckpoint(), [block]);
  assert.deepEqual(trimmed, []);
  allocator.checkpointIsDurable();
  assert.deepEqual(trimmed, [[block]]);
  assert.deepEqual(allocator.allocate(8, 'live', 'best'), block);
});

test('blocks born during a checkpoint are free in it', () => {
  const { allocator } = newAllocator();
  allocator.beginCheckpoint();
  allocator.allocate(2, 'checkpoint', 'best');
  const born = allocator.allocate(3, 'live', 'best');
  assert.deepEqual(allocator.freeInCheckpoint(), [born]);
});

test('a TRIM batch waits until it is full, and leaves out what was reused meanwhile', () => {
  const { allocator, trimmed } = newAllocator(2);
  const [first, , last] = [8, 1, 9].map((unitCount) => allocator.allocate(unitCount, 'live', 'best'));
  allocator.free(first);
  allocator.allocate(3, 'live', 'best');
  assert.deepEqual(trimmed, []);
  allocator.free(last);
  assert.deepEqual(trimmed, [[extent(4, 5), last]]);
});
