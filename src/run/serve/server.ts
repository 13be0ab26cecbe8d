/** `trainer serve`, from taking the port to the end of the drain. */
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { codeOf, InputError, messageOf } from '../../common/errors.ts';
import type { RunListener } from '../events.ts';
import { Admission } from './admission.ts';
import { serverMetrics } from './metrics.ts';
import { ModelThread } from './model-thread.ts';
import { routes } from './routes.ts';
import type { ServeSettings } from './settings.ts';

export interface ServeOptions {
  /** Starts the drain. */
  signal: AbortSignal;
  listener: RunListener;
  /** The port is open, and the model is loading. */
  onListening(url: string, isLoopback: boolean): void;
  onReady(url: string): void;
}

/** Longer than the minute for which common load balancers keep a connection, so that they close it first. */
const KEEP_ALIVE_MS = 75_000;

const LISTEN_MENDS: Record<string, string> = {
  EADDRINUSE: 'the port is taken. Stop what is using it, or choose another with --port.',
  EACCES: 'this user may not use that port. Choose one above 1023 with --port.',
  EADDRNOTAVAIL: 'this machine has no such address. Check --host.',
};

async function listen(server: Server, { host, port }: ServeSettings): Promise<AddressInfo> {
  try {
    await once(server.listen(port, host), 'listening');
    return server.address() as AddressInfo;
  } catch (error) {
    const mend = LISTEN_MENDS[codeOf(error) ?? ''] ?? `${messageOf(error)}. Check --host and --port.`;
    throw new InputError(`Cannot listen on ${host}, port ${port}: ${mend}`);
  }
}

function httpServer({ clientTimeout }: ServeSettings, admission: Admission): Server {
  const timeout = Math.ceil(clientTimeout * 1000);
  return createServer({
    requestTimeout: timeout,
    headersTimeout: timeout,
    connectionsCheckingInterval: Math.min(timeout, 1000),
    keepAliveTimeout: KEEP_ALIVE_MS,
  }).on('connection', (socket) => socket.once('close', () => admission.disconnected(socket)));
}

/** Returns once `signal` is aborted and every accepted request has its answer. */
export async function serve(folder: string, settings: ServeSettings, options: ServeOptions): Promise<void> {
  const { signal, listener } = options;
  const admission = new Admission(settings.maxQueue);
  const metrics = serverMetrics(admission);
  const server = httpServer(settings, admission);
  const { address, family, port } = await listen(server, settings);
  const url = `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
  // Such as running out of file descriptors, which passes.
  server.on('error', (error) => listener({ type: 'notice', level: 'warning', message: messageOf(error) }));

  const lost = new AbortController();
  const model = new ModelThread(
    { folder, settings },
    {
      listener,
      ready(): void {
        if (admission.phase !== 'loading') return;
        admission.phase = 'ready';
        options.onReady(url);
      },
      computed(rows, seconds): void {
        metrics.batchRows.observe(rows);
        metrics.batchSeconds.observe(seconds);
      },
      ended: (error) => lost.abort(error),
    },
  );
  server.on('request', getRequestListener(routes({ settings, admission, model, metrics, listener }).fetch));
  options.onListening(url, /^(127\.|::1$)/.test(address));

  if (!signal.aborted) await Promise.race([once(signal, 'abort'), once(lost.signal, 'abort')]);
  // The port stays open meanwhile, so that probes and latecomers get an answer.
  await admission.drain();
  server.close().closeAllConnections();
  await model.close();
  lost.signal.throwIfAborted();
}
