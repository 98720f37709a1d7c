/** The commands that read or write documents. Handshakes and heartbeats would only blur throughput and p99. */
export const DATA_OPERATIONS: readonly string[] = [
  'aggregate',
  'count',
  'delete',
  'distinct',
  'find',
  'findAndModify',
  'getMore',
  'insert',
  'update',
];
