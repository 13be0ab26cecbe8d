/** Which requests the server has taken on. It owes each of them an answer, unless the client leaves. */
import { EventEmitter, once } from 'node:events';
import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

export type Phase = 'loading' | 'ready' | 'draining';

interface Accepted {
  socket: Socket;
  gone: AbortController;
}

export class Admission {
  phase: Phase = 'loading';
  private readonly most: number;
  private readonly accepted = new Set<Accepted>();
  private readonly events = new EventEmitter();

  constructor(most: number) {
    this.most = most;
  }

  get size(): number {
    return this.accepted.size;
  }

  /** Why no request can be taken on now, if that is so. */
  get refusal(): string | undefined {
    if (this.phase === 'loading') return 'The model is still loading.';
    if (this.phase === 'draining') return 'The server is shutting down.';
    return this.size < this.most ? undefined : `The queue is full, at ${this.most} requests.`;
  }

  /** Holds a place until the answer is written. The signal tells that the client has left before that. */
  accept(response: ServerResponse): AbortSignal {
    const request = { socket: response.req.socket, gone: new AbortController() };
    this.accepted.add(request);
    response.once('finish', () => this.release(request));
    return request.gone.signal;
  }

  /** Goes by the socket, since a response that is pipelined behind another hears nothing of its end. */
  disconnected(socket: Socket): void {
    for (const request of this.accepted) {
      if (request.socket !== socket) continue;
      request.gone.abort();
      this.release(request);
    }
  }

  /** Takes on no more, and waits for the rest. */
  async drain(): Promise<void> {
    this.phase = 'draining';
    while (this.size > 0) await once(this.events, 'released');
  }

  private release(request: Accepted): void {
    this.accepted.delete(request);
    this.events.emit('released');
  }
}
