import type { Db } from 'mongodb';
import type { Send } from './contract.ts';

/** Sends a workload's commands through the `mongodb` driver. */
export function sendThroughDriver(database: Db): Send {
  return async (command) => {
    const reply = await database.command(command);
    const failure = reply.writeErrors?.[0] ?? reply.writeConcernError;
    if (failure !== undefined) throw new Error(failure.errmsg);
    return {
      count: Number(reply.n ?? 0),
      isUpserted: reply.upserted?.length > 0,
      firstDocument: () => reply.cursor?.firstBatch[0],
    };
  };
}
