import { readFile } from 'node:fs/promises';
import type { Facts, Size, VideoFacts } from '../../media/facts.ts';
import { frameTimesOf, SLACK_SECONDS } from '../../media/frames.ts';
import { Graph, ticks } from '../graph.ts';
import { runFfmpeg, type Toolchain } from '../process/process.ts';
import { readPicture } from './picture.ts';
import { rawOutput, splitFrames } from './raw-frames.ts';
import { pictureSeek } from './reading.ts';

export interface Sampling {
  readonly facts: Facts;
  readonly video: VideoFacts;
  readonly location: string;
  /** In rising order. */
  readonly moments: readonly number[];
  /** Frames in a row to take at each moment. */
  readonly burst: number;
  readonly size: Size;
  readonly scratchPath: string;
}

/** For each moment, up to `burst` small grey frames. Moments that share a keyframe share one pass of decoding. */
export async function sampleFrames(tools: Toolchain, sampling: Sampling): Promise<Uint8Array[][]> {
  const { facts, video, location, moments, burst, size, scratchPath } = sampling;
  const { count, indexAt, timeAt } = frameTimesOf(video.timeline);
  const samples = moments.map((seconds, at) => {
    const index = indexAt(seconds + SLACK_SECONDS);
    return { at, index, seek: pictureSeek(facts, video, timeAt(index)) };
  });
  const graph = await Graph.create(tools);
  const outputs = [...new Set(samples.map(({ seek }) => seek))].flatMap((seek) => {
    const members = samples.filter((sample) => sample.seek === seek);
    const indexes = members.map(({ index }) => index);
    const range = { first: Math.min(...indexes), end: Math.min(count, Math.max(...indexes) + burst) };
    const frames = readPicture(graph, { facts, location }, range, { halved: true, oneOfMany: true });
    const shrink = [`scale=${size.widthPx}:${size.heightPx}:flags=area:out_range=pc`, 'format=gray'];
    const labels = graph.fork(frames, [...shrink, `split=${members.length}`], members.length);
    return members.flatMap(({ index, at }, nth) => {
      const cut = [`trim=start_pts=${ticks(timeAt(index) - SLACK_SECONDS)}`, `trim=end_frame=${burst}`];
      const label = graph.chain(labels[nth] ?? '', cut);
      return rawOutput(label, `${scratchPath}${at}`);
    });
  });
  await runFfmpeg(tools, ['-copyts', ...graph.args, ...outputs]);
  const frameBytes = size.widthPx * size.heightPx;
  return Promise.all(moments.map(async (_, at) => splitFrames(await readFile(`${scratchPath}${at}`), frameBytes)));
}
