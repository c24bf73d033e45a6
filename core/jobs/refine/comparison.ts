// Measures encoded files against the frames that they were made from.

import { readFile } from 'node:fs/promises';
import { ClipwrightError } from '../../errors/errors.ts';
import { INTERRUPTED } from '../../errors/failures.ts';
import { Graph } from '../../ffmpeg/graph.ts';
import { buildPicture } from '../../ffmpeg/picture/picture-graph.ts';
import { runFfmpeg } from '../../ffmpeg/process/process.ts';
import type { OpenSource } from '../../ffmpeg/sources/inputs.ts';
import { readPicture } from '../../ffmpeg/sources/picture.ts';
import type { MediaSource } from '../../media/facts.ts';
import { frameTimesOf } from '../../media/frames.ts';
import { portionOf } from '../../plan/parts/parts.ts';
import type { PicturePlan, Plan } from '../../plan/plan.ts';
import type { FrameRange } from '../../plan/time/frames.ts';
import { probe } from '../../probe/probe.ts';
import { type Files, locationsOf } from '../../render/prepare.ts';
import { withSightings } from '../../render/sightings.ts';
import type { Workspace } from '../../render/workspace.ts';
import { openFile } from '../../render/workspace.ts';
import type { RefineJob } from './job.ts';

export type MovingPlan = Plan & { readonly picture: PicturePlan };
export type Encoded = OpenSource & { readonly sizeBytes: number };
/** A file, and the index in it of the first frame of a range. */
type Holding = Encoded & { readonly first: number };

export function meanOf(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/** Evenly spread stretches of this many frames each, or the whole picture if they would be most of it. */
export function sampleOf({ frameCount }: PicturePlan, count: number, length: number): FrameRange[] {
  if (frameCount <= 1.25 * count * length) return [{ first: 0, end: frameCount }];
  return Array.from({ length: count }, (_, nth) => {
    const first = Math.floor(((nth + 0.5) * frameCount) / count - length / 2);
    return { first, end: first + length };
  });
}

export function stretchOf(plan: MovingPlan, { first, end }: FrameRange): Plan {
  const { frames } = plan.picture.root;
  const part = { startSeconds: frames.timeAt(first), endSeconds: end < frames.count ? frames.timeAt(end) : undefined };
  return portionOf(plan, { only: 'picture', part });
}

async function probed({ tools }: Workspace, source: MediaSource): Promise<Encoded> {
  return { facts: await probe(tools, source), location: source.location, sizeBytes: source.sizeBytes };
}

export async function openEncoded(workspace: Workspace, path: string): Promise<Encoded> {
  return probed(workspace, await openFile(path));
}

export async function openQuick(workspace: Workspace, { refines }: RefineJob, plan: MovingPlan): Promise<Encoded> {
  const { cache } = workspace.deployment;
  const info = await cache.head(refines.quickKey);
  if (!info) throw ClipwrightError.from(INTERRUPTED, 'The quick result is gone');
  const quick = await probed(workspace, await workspace.openBytes({ store: cache, info }));
  const frameCount = quick.facts.video && frameTimesOf(quick.facts.video.timeline).count;
  // Out of step with the plan it would score badly, and any refined result would pass.
  if (frameCount !== plan.picture.frameCount) throw unmeasurable(`The quick result has ${frameCount} frames`);
  return quick;
}

/**
 * The SSIM of each frame in a sample, for the quick result and for the refined one.
 * @param refinedFor gives a file that holds a range of the plan's frames.
 */
export async function compare(
  workspace: Workspace,
  job: Files,
  plan: MovingPlan,
  { quick, sample }: { readonly quick: Encoded; readonly sample: readonly FrameRange[] },
  refinedFor: (range: FrameRange) => Promise<Holding>,
): Promise<[number[], number[]]> {
  const scores: [number[], number[]] = [[], []];
  for (const range of sample) {
    const files = [{ ...quick, first: range.first }, await refinedFor(range)];
    const measured = await workspace.timings.measure('verify', () => measureSsim(workspace, job, plan, range, files));
    for (const [nth, one] of measured.entries()) {
      if (one.length !== range.end - range.first) throw unmeasurable(`Only ${one.length} frames were compared`);
      scores[nth]?.push(...one);
    }
  }
  return scores;
}

function unmeasurable(cause: string): ClipwrightError {
  return new ClipwrightError('encode_failed', 'The refined video could not be compared with the quick one.', cause);
}

/** Frames are paired by their place in the row, since two files may round a time differently. */
const IN_A_ROW = ['format=yuv420p', 'settb=1', 'setpts=N'];

/** For each file, the SSIM of each frame against the frame that a plan gives its encoder. */
async function measureSsim(
  workspace: Workspace,
  job: Files,
  plan: MovingPlan,
  range: FrameRange,
  files: readonly Holding[],
): Promise<number[][]> {
  const { tools } = workspace;
  const stretch = stretchOf(plan, range);
  const locations = await locationsOf(workspace, job, stretch);
  const graph = await Graph.create(tools);
  const { sightings } = (await withSightings(workspace, job, stretch)).picture ?? {};
  const planned = buildPicture(
    { graph, locate: (key) => locations[key] ?? '', sightings },
    { node: plan.picture.root, ...range },
  );
  const references = graph.fork(planned, [...IN_A_ROW, `split=${files.length}`], files.length);
  const outputs = files.flatMap((file, nth) => {
    const own = { first: file.first, end: file.first + range.end - range.first };
    const frames = graph.chain(readPicture(graph, file, own, { halved: false }), IN_A_ROW);
    const label = graph.chain([frames, references[nth] ?? ''], [`ssim=shortest=1:stats_file=ssim${nth}.txt`]);
    return ['-map', `[${label}]`];
  });
  for (const preparation of graph.inputs.preparations) await runFfmpeg(tools, preparation);
  await runFfmpeg(tools, ['-copyts', ...graph.args, ...outputs, '-fps_mode', 'passthrough', '-f', 'null', '-']);
  return Promise.all(
    files.map(async (_, nth) => {
      const lines = await readFile(await workspace.path(`ssim${nth}.txt`), 'utf8');
      return [...lines.matchAll(/ All:(\S+)/g)].map(([, ssim]) => Number(ssim));
    }),
  );
}
