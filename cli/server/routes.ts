import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Deployment } from '../../functions/config/deployment.ts';
import type { ViewerRequest } from '../../functions/config/hooks.ts';
import { ClipwrightError, describeError } from '../../functions/errors/errors.ts';
import type { Gateway } from '../../functions/gateway/gateway.ts';
import { CORS_HEADERS, errorReply, FALLBACK_HEADER } from '../../functions/gateway/replies.ts';
import { AREAS } from '../../functions/storage/layout.ts';
import { headersOf, isFallback } from '../../functions/storage/results.ts';
import { METRICS } from '../../functions/telemetry/metrics.ts';
import { sendFile } from './files.ts';
import { send, toViewerRequest } from './http.ts';

export interface Site {
  readonly deployment: Deployment;
  readonly gateway: Gateway;
}

/** Does what CloudFront does in front of a deployed stack: results come from the store, the rest from the gateway. */
export async function route(site: Site, incoming: IncomingMessage, response: ServerResponse): Promise<void> {
  const request = toViewerRequest(incoming);
  const reads = request.method === 'GET' || request.method === 'HEAD';
  try {
    if (reads && request.path.startsWith(`/${AREAS.results}`)) await sendResult(site, request, response);
    else send(response, await site.gateway.answer(request));
  } catch (error) {
    const known = error instanceof ClipwrightError;
    if (!known) site.deployment.log.error('A request failed', { path: request.path, cause: describeError(error) });
    const reply = errorReply(
      known ? error : new ClipwrightError('internal', 'Something went wrong. The log has the cause.'),
    );
    if (response.headersSent) response.destroy();
    else send(response, { ...reply, headers: { ...CORS_HEADERS, ...reply.headers } });
  }
}

async function sendResult({ deployment }: Site, request: ViewerRequest, response: ServerResponse): Promise<void> {
  const key = request.path.slice(1);
  const { contentType, cacheControl, contentDisposition } = headersOf(key);
  const headers = {
    'content-type': contentType,
    ...(cacheControl && { 'cache-control': cacheControl }),
    ...(contentDisposition && { 'content-disposition': contentDisposition }),
    ...(isFallback(key) && { [FALLBACK_HEADER]: 'original' }),
  };
  deployment.metrics.record(METRICS.servedBytes, await sendFile(deployment.cache, key, headers, request, response));
}
