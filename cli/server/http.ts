import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ViewerRequest } from '../../functions/config/hooks.ts';
import type { Reply } from '../../functions/gateway/replies.ts';

export function toViewerRequest({ method = 'GET', url = '/', headers }: IncomingMessage): ViewerRequest {
  // Node hands over raw bytes above 127 as Latin-1, and a proxy may send a whole URL.
  const target = url
    .replace(/^https?:\/\/[^/?]*/i, '')
    .replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const mark = target.includes('?') ? target.indexOf('?') : target.length;
  return {
    method,
    path: target.slice(0, mark) || '/',
    query: new URLSearchParams(target.slice(mark)),
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, value?.toString()])),
  };
}

/** Node itself leaves out the body of an answer to HEAD. */
export function send(response: ServerResponse, { status, headers, body = '' }: Omit<Reply, 'outcome'>): void {
  const length = status === 204 || status === 304 ? {} : { 'content-length': Buffer.byteLength(body) };
  response.writeHead(status, { ...headers, ...length }).end(body);
}
