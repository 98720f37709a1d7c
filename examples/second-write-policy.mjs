// A placement policy of your own: flashlane serve --shadow none,./examples/second-write-policy.mjs
// A place that has been written twice since the last checkpoint is taken to be hot.

const CHUNK_BYTES = 32 * 1024;
const LABELS = ['journal and metadata', 'first write of the window', 'written again'];

/** @type {import('flashlane').PolicyDefinition} */
export default {
  name: 'second-write',
  needsFiles: true,
  create({ capacityBytes }) {
    const isWritten = new Uint8Array(Math.ceil(capacityBytes / CHUNK_BYTES));
    return {
      streamCount: LABELS.length,
      place({ file, logicalOffset }) {
        if (file.kind === 'journal' || file.kind === 'metadata') return 0;
        const chunk = Math.floor(logicalOffset / CHUNK_BYTES);
        const stream = isWritten[chunk] ? 2 : 1;
        isWritten[chunk] = 1;
        return stream;
      },
      checkpoint() {
        isWritten.fill(0);
      },
      describeStream: (stream) => LABELS[stream],
    };
  },
};
