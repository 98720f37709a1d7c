const AWKWARD_LENGTHS = [0, 1, 4, 5, -1, -5, 0x7fffffff, -0x80000000];

const DAMAGES = [
  (bytes, at, random) => bytes.fill(random.below(256), at, at + 1),
  (bytes, at, random) => bytes.fill(random.below(20), at, at + 1),
  (bytes, at, random) => bytes.fill((bytes[at] + 255 + 2 * random.below(2)) & 255, at, at + 1),
  (bytes, at, random) => {
    if (at + 4 <= bytes.length) bytes.writeInt32LE(AWKWARD_LENGTHS[random.below(AWKWARD_LENGTHS.length)], at);
    return bytes;
  },
  (bytes, at, random) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 1 + random.below(8))]),
  (bytes, at, random) => Buffer.concat([bytes.subarray(0, at + random.below(8)), bytes.subarray(at)]),
];

/** A copy with one to three pieces of damage: changed bytes, awkward lengths, and runs cut or repeated. */
export function mutate(original, random) {
  let bytes = Buffer.from(original);
  for (let count = 1 + random.below(3); count > 0 && bytes.length > 0; count--) {
    bytes = DAMAGES[random.below(DAMAGES.length)](bytes, random.below(bytes.length), random);
  }
  return bytes;
}
