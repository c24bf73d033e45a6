import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { clamp } from '../media/clamp.ts';
import { BLOCK_BYTES, type BlockCache } from './block-cache.ts';

export const FIRST_ANSWER_BYTES = 2 * BLOCK_BYTES;
const LARGEST_ANSWER_BYTES = 32 * BLOCK_BYTES;
/** An answer is this many times what ffmpeg has read in a row. A higher factor wastes bytes, and a lower one billed calls. */
const GROWTH = 1.5;
/** A reader who has come this far in a row wants much more than a segment, so the next answer is fetched early. */
const READ_AHEAD_FROM_BYTES = 2 * LARGEST_ANSWER_BYTES;

export interface RangeServer {
  /** Numeric, because the static ffmpeg crashes on host names. It has no extension to mislead ffmpeg. */
  readonly url: string;
  close(): void;
}

/**
 * Lets ffmpeg seek in an object that is not a file. ffmpeg asks for everything from an offset on, and sockets would
 * buffer megabytes of it unread, so answers are short at first and grow while it reads on.
 * @param onFailure ffmpeg may take a failed read for the end of the file, so the job must be stopped from here.
 */
export async function serveRanges(blocks: BlockCache, onFailure: (error: unknown) => void): Promise<RangeServer> {
  const path = `/${randomUUID()}`;
  /** Where earlier answers ended, and how much had been read in a row by then. */
  const runs = new Map<number, number>();

  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const start = Number(/^bytes=(\d+)-/.exec(request.headers.range ?? '')?.[1] ?? 0);
    if (request.url !== path || start >= blocks.sizeBytes) {
      response.writeHead(request.url === path ? 416 : 404).end();
      return;
    }
    const run = runs.get(start) ?? 0;
    runs.delete(start);
    const length = clamp(run * GROWTH, FIRST_ANSWER_BYTES, LARGEST_ANSWER_BYTES);
    const end = Math.min(blocks.sizeBytes, Math.floor((start + length) / BLOCK_BYTES) * BLOCK_BYTES);
    runs.set(end, run + end - start);
    const pieces = blocks.read(start, end);
    if (run >= READ_AHEAD_FROM_BYTES) blocks.read(end, end + length).catch(() => undefined);
    const body = await pieces;
    response.writeHead(206, {
      'accept-ranges': 'bytes',
      'content-range': `bytes ${start}-${end - 1}/${blocks.sizeBytes}`,
      'content-length': end - start,
      connection: 'close',
    });
    for (const piece of body) response.write(piece);
    response.end();
  };

  const server = createServer((request, response) => {
    answer(request, response).catch((error: unknown) => {
      onFailure(error);
      response.destroy();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`,
    close: () => {
      // On Node 20.11 it returns nothing to chain on.
      server.close();
      server.closeAllConnections();
    },
  };
}
