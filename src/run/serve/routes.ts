import type { IncomingMessage } from 'node:http';
import type { HttpBindings } from '@hono/node-server';
import { type Context, Hono } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { RunListener } from '../events.ts';
import type { Admission } from './admission.ts';
import type { ServerMetrics } from './metrics.ts';
import type { ModelThread } from './model-thread.ts';
import type { ServeSettings } from './settings.ts';

type Call = Context<{ Bindings: HttpBindings }>;

export interface Service {
  settings: ServeSettings;
  admission: Admission;
  model: Pick<ModelThread, 'ask'>;
  metrics: ServerMetrics;
  listener: RunListener;
}

const METHODS = new Map([
  ['/predict', 'POST'],
  ['/health', 'GET'],
  ['/ready', 'GET'],
  ['/metrics', 'GET'],
]);
const JSON_TYPE = /^\s*application\/json\s*(;|$)/i;
const RETRY = { 'Retry-After': '1' };
/** nginx's number for a client that left before its answer. Only /metrics ever shows it. */
const CLIENT_LEFT = 499 as ContentfulStatusCode;

function refuse(call: Call, status: ContentfulStatusCode, error: string, headers = {}): Response {
  return call.json({ error }, status, headers);
}

/**
 * Undefined if it is too long, or is cut short. The rest of a long one is read and dropped: a client that is still
 * sending would miss the answer if the connection closed.
 */
function readBody(
  request: IncomingMessage,
  most: number,
  gone: AbortSignal,
): Promise<Uint8Array | undefined> {
  if (Number(request.headers['content-length']) > most) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    const pieces: Buffer[] = [];
    let length = 0;
    request.on('data', (piece: Buffer) => {
      length += piece.length;
      if (length <= most) pieces.push(piece);
      else resolve(void pieces.splice(0));
    });
    // A copy, since a small Buffer would take its whole pool to the other thread.
    request.on('end', () => resolve(new Uint8Array(Buffer.concat(pieces.splice(0)))));
    gone.addEventListener('abort', () => resolve(undefined));
  });
}

async function predict(call: Call, service: Service): Promise<Response> {
  const { settings, admission, model, metrics, listener } = service;
  const { incoming, outgoing } = call.env;
  // A web page cannot send this type to another origin unasked.
  if (!JSON_TYPE.test(incoming.headers['content-type'] ?? ''))
    return refuse(call, 415, 'Send the header Content-Type: application/json.');
  const { refusal } = admission;
  if (refusal) return refuse(call, 503, refusal, RETRY);

  const stopTimer = metrics.requestSeconds.startTimer();
  const gone = admission.accept(outgoing);
  const body = await readBody(incoming, settings.maxBody, gone);
  const reply = body && (await model.ask(body, gone));
  if (gone.aborted) return refuse(call, CLIENT_LEFT, 'The client has left.');
  // A client that never reads its answer must not keep its place for ever.
  outgoing.setTimeout(settings.clientTimeout * 1000);
  if (!body)
    return refuse(
      call,
      413,
      `The body is over the limit of ${settings.maxBody} bytes. Send fewer rows at once.`,
    );
  if (!reply) return refuse(call, 503, 'The model has stopped.', RETRY);
  if (reply.type === 'answered') {
    stopTimer();
    return call.body(reply.json, 200, { 'Content-Type': 'application/json' });
  }
  const { kind, message } = reply.failure;
  if (kind === 'input') return refuse(call, 400, message);
  listener({ type: 'notice', level: 'warning', message: `A request failed: ${JSON.stringify(message)}` });
  return refuse(call, 500, "The model failed on this request. The server's log says why.");
}

function unmatched(call: Call): Response {
  const method = METHODS.get(call.req.path);
  if (method) return refuse(call, 405, `Use ${method}.`, { Allow: method });
  const routes = [...METHODS].map(([path, its]) => `${its} ${path}`);
  return refuse(call, 404, `There is no such route. The routes are ${routes.join(', ')}.`);
}

export function routes(service: Service): Hono<{ Bindings: HttpBindings }> {
  const { admission, metrics } = service;
  return new Hono<{ Bindings: HttpBindings }>()
    .use(async (call, next) => {
      await next();
      const { path } = call.req;
      metrics.requests.inc({ route: METHODS.has(path) ? path : 'other', status: call.res.status });
    })
    .post('/predict', (call) => predict(call, service))
    .get('/health', (call) => call.json({ status: 'alive' }))
    .get('/ready', (call) =>
      admission.phase === 'ready'
        ? call.json({ status: admission.phase })
        : call.json({ status: admission.phase }, 503, RETRY),
    )
    .get('/metrics', async (call) =>
      call.body(await metrics.registry.metrics(), 200, { 'Content-Type': metrics.registry.contentType }),
    )
    .notFound(unmatched);
}
