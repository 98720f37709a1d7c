// The same three requests in every trace format: write 8 KiB at 4 KiB, read 4 KiB at 0, write 4 KiB at 1 MiB.
import { detectFormat, readEvents } from '../../lab/traces/reader.ts';

export const SAMPLE_TRACES = {
  strace: [
    '71  1700000000.000000 pwrite64(9</db/collection-0-12.wt>, ""..., 8192, 4096) = 8192',
    '71  1700000001.000000 pread64(9</db/collection-0-12.wt>, ""..., 4096, 0) = 4096',
    '72  1700000002.000000 pwrite64(9</db/collection-0-12.wt>, ""..., 4096, 1048576) = 4096',
  ],
  flashlane: [
    'flashlane trace 1',
    '5.000 write collection-2.fl 4096 8192 0',
    '1005.000 read collection-2.fl 0 4096',
    '2005.000 write collection-2.fl 1048576 4096 0',
  ],
  blkparse: [
    '  8,0    1        1     0.000000000   697  Q  WS 8 + 16 [mongod]',
    '  8,0    1        2     0.000000000   697  D  WS 8 + 16 [mongod]',
    '  8,0    1        3     0.500000000     0  C  WS 8 + 16 [0]',
    '  8,0    0        4     1.000000000   697  D  RA 0 + 8 [mongod]',
    '  8,0    0        5     2.000000000   697  D   W 2048 + 8 [mongod]',
  ],
  fio: [
    'fio version 3 iolog',
    '0 /dev/sdb add',
    '1 /dev/sdb open',
    '10 /dev/sdb write 4096 8192',
    '1000010 /dev/sdb read 0 4096',
    '2000010 /dev/sdb write 1048576 4096',
  ],
  msr: [
    '128166372000000000,hm,1,Write,4096,8192,1331',
    '128166372010000000,hm,1,Read,0,4096,590',
    '128166372020000000,hm,1,Write,1048576,4096,612',
  ],
  alibaba: [
    '7,W,4096,8192,1577808000000000',
    '7,R,0,4096,1577808001000000',
    '7,W,1048576,4096,1577808002000000',
  ],
  tencent: ['1538323200,8,16,1,1063', '1538323201,0,8,0,1063', '1538323202,2048,8,1,1063'],
  mqsim: ['1000000000 4 8 16 0', '2000000000 4 0 8 1', '3000000000 4 2048 8 0'],
};

export function sourceOf(content, chunkBytes = 65_536) {
  const bytes = Buffer.from(Array.isArray(content) ? `${content.join('\n')}\n` : content);
  return async function* () {
    for (let start = 0; start < bytes.length; start += chunkBytes)
      yield bytes.subarray(start, start + chunkBytes);
  };
}

export async function eventsOf(source, format = undefined) {
  const events = [];
  await readEvents(source, format ?? (await detectFormat(source)), (event) => events.push(event));
  return events;
}
