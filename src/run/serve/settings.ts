/** How a server is set up. It is plain data, so it can go to the model's thread. */
export interface ServeSettings {
  host: string;
  /** 0 takes any that is free. */
  port: number;
  /** The most rows that the model is given at once. */
  batchSize: number;
  /** Milliseconds that a request may wait for others to fill its batch. */
  batchWait: number;
  /** The most requests in hand, from their headers to the end of their answer. */
  maxQueue: number;
  /** Bytes. */
  maxBody: number;
  /** In one request. */
  maxRows: number;
  /** Seconds for a client to send a whole request, and for which it may leave an answer unread. */
  clientTimeout: number;
  threads?: number;
  allowCode?: boolean;
}

export const DEFAULT_SETTINGS: ServeSettings = {
  host: '127.0.0.1',
  port: 8000,
  batchSize: 64,
  batchWait: 0,
  maxQueue: 256,
  maxBody: 4_000_000,
  maxRows: 1024,
  clientTimeout: 30,
};
