export type LogFields = Readonly<Record<string, unknown>>;

/** Users' text goes in `fields`, never in `message`. A pino logger fits. */
export interface Log {
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
  error(fields: LogFields, message: string): void;
}

export const SILENT_LOG: Log = { info(): void {}, warn(): void {}, error(): void {} };
