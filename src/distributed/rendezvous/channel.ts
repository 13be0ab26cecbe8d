/** JSON objects over a socket, one a line, with a bound on their size. */
import type { Socket } from 'node:net';

export type Packet = Record<string, unknown>;

/** The other end does not speak this protocol. */
export class GarbledError extends Error {}

const NEWLINE = 10;

function parse(line: Buffer): Packet {
  try {
    const value: unknown = JSON.parse(line.toString());
    if (value instanceof Object && !Array.isArray(value)) return value as Packet;
  } catch {
    // Refused below, like any other line that holds no object.
  }
  throw new GarbledError("it does not speak trainer's protocol");
}

export class Channel {
  readonly socket: Socket;
  #limit = 2 ** 14;
  readonly #lines: AsyncGenerator<Buffer, void>;

  constructor(socket: Socket) {
    // A broken socket shows as the end of its packets.
    this.socket = socket.setNoDelay().on('error', () => {});
    this.#lines = this.#readLines();
  }

  /** Allows the larger packets that a member of the run may need. */
  trust(): void {
    this.#limit = 2 ** 24;
  }

  send(packet: object): void {
    if (this.socket.writable) this.socket.write(`${JSON.stringify(packet)}\n`);
  }

  /** Undefined once the connection has ended. */
  async receive(): Promise<Packet | undefined> {
    const line = await this.#lines.next().catch((error) => {
      if (error instanceof GarbledError) throw error;
    });
    return line?.value ? parse(line.value) : undefined;
  }

  close(): void {
    this.socket.destroy();
  }

  async *#readLines(): AsyncGenerator<Buffer, void> {
    let parts: Buffer[] = [];
    let length = 0;
    for await (let chunk of this.socket as AsyncIterable<Buffer>) {
      while (chunk.length > 0) {
        const end = chunk.indexOf(NEWLINE) + 1 || chunk.length;
        parts.push(chunk.subarray(0, end));
        length += end;
        if (length > this.#limit) throw new GarbledError(`it sent a message of over ${this.#limit} bytes`);
        if (chunk[end - 1] === NEWLINE) {
          yield Buffer.concat(parts);
          parts = [];
          length = 0;
        }
        chunk = chunk.subarray(end);
      }
    }
  }
}
