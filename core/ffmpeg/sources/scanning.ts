import { type FileHandle, open, rm } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Size } from '../../media/facts.ts';
import type { FrameRange } from '../../plan/time/frames.ts';
import { inColours } from '../colour/colour.ts';
import { Graph } from '../graph.ts';
import { runFfmpeg, type Toolchain } from '../process/process.ts';
import type { OpenSource } from './inputs.ts';
import { readPicture } from './picture.ts';
import { rawOutput, splitFrames } from './raw-frames.ts';

/** How often a reader that has caught up with ffmpeg looks for more. */
const POLL_MS = 10;

export interface Scan {
  readonly source: OpenSource;
  readonly range: FrameRange;
  /** Every frame of the range is given as a grey square with this side. */
  readonly greySidePx: number;
  /** The frames with these indexes are also given as RGB. */
  readonly colour: { readonly indexes: readonly number[]; readonly size: Size };
  readonly scratchPath: string;
}

/** Each waits until ffmpeg has got that far. A frame is absent if the source has fewer than its facts promise. */
export interface ScannedFrames {
  greysOf(range: FrameRange): Promise<Uint8Array[]>;
  colourOf(index: number): Promise<Uint8Array | undefined>;
}

/**
 * Decodes a stretch of a source once, while `use` works on the frames. They pass through files, so that ffmpeg never
 * waits for their reader and they take no memory.
 */
export async function scanFrames<T>(
  tools: Toolchain,
  scan: Scan,
  use: (frames: ScannedFrames) => Promise<T>,
): Promise<T> {
  const { range, greySidePx, colour, scratchPath } = scan;
  const paths = [`${scratchPath}.grey`, `${scratchPath}.rgb`] as const;
  const args = await scanArgs(tools, scan, paths);
  const [greys, colours] = await Promise.all([open(paths[0], 'w+'), open(paths[1], 'w+')]);
  const stop = new AbortController();
  const decoding = runFfmpeg({ ...tools, signal: AbortSignal.any([tools.signal, stop.signal]) }, args);
  let hasEnded = false;
  const ended = Promise.allSettled([decoding]).then(() => {
    hasEnded = true;
  });
  const read = async (file: FileHandle, frameBytes: number, first: number, count: number): Promise<Uint8Array[]> => {
    tools.signal.throwIfAborted();
    while (!hasEnded && (await file.stat()).size < (first + count) * frameBytes) await sleep(POLL_MS);
    if (hasEnded) await decoding;
    const bytes = new Uint8Array(count * frameBytes);
    const { bytesRead } = await file.read(bytes, 0, bytes.length, first * frameBytes);
    return splitFrames(bytes.subarray(0, bytesRead), frameBytes);
  };
  try {
    const result = await use({
      greysOf: ({ first, end }) => read(greys, greySidePx ** 2, first - range.first, end - first),
      colourOf: async (index) =>
        (await read(colours, 3 * colour.size.widthPx * colour.size.heightPx, colour.indexes.indexOf(index), 1))[0],
    });
    await decoding;
    return result;
  } finally {
    stop.abort();
    await ended;
    await Promise.all([greys.close(), colours.close()]);
    await Promise.all(paths.map((path) => rm(path, { force: true })));
  }
}

async function scanArgs(
  tools: Toolchain,
  { source, range, greySidePx, colour }: Scan,
  [greyPath, colourPath]: readonly [string, string],
): Promise<string[]> {
  const { video } = source.facts;
  if (!video) throw new Error('The source has no picture');
  const { widthPx, heightPx } = colour.size;
  const graph = await Graph.create(tools);
  const rough = video.frame.widthPx >= 2 * widthPx;
  const [all, some] = graph.twin(readPicture(graph, source, range, { halved: false, rough }));
  const squares = graph.chain(all, [
    // Averaging all of a large frame's pixels would cost half as much as decoding it.
    `scale=${2 * greySidePx}:${2 * greySidePx}:flags=neighbor`,
    `scale=${greySidePx}:${greySidePx}:flags=area:out_range=pc`,
    'format=gray',
  ]);
  const pictures = graph.chain(some, [
    `select='${colour.indexes.map((index) => `eq(n,${index - range.first})`).join('+')}'`,
    `scale=${widthPx}:${heightPx}:flags=area:${inColours(video.colour)}`,
    'format=rgb24',
  ]);
  const output = (label: string, path: string): string[] => ['-flush_packets', '1', ...rawOutput(label, path)];
  return ['-copyts', ...graph.args, ...output(squares, greyPath), ...output(pictures, colourPath)];
}
