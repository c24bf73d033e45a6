// Analyses sampled frames, for `so_auto`, `e_preview` and the automatic crops that do not follow.

import type { Toolchain } from '../../ffmpeg/process/process.ts';
import type { OpenSource } from '../../ffmpeg/sources/inputs.ts';
import { sampleFrames } from '../../ffmpeg/sources/sampling.ts';
import { clamp } from '../../media/clamp.ts';
import type { Interval, Timeline } from '../../media/facts.ts';
import { keyframeBefore, SLACK_SECONDS } from '../../media/frames.ts';
import { ORIGINAL, type PictureNode } from '../../plan/nodes.ts';
import { allNeeds, type Need, originOf, wholePicture } from '../../plan/parts/needs.ts';
import type { Activity, Analysis, Interest, Plan } from '../../plan/plan.ts';
import { allSteps, type Clip, clipsIn, cropsByItself, type Step, sourceKey } from '../../recipe/clip.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import { activityIn, interestIn, levelsIn, SIDE_PX } from './frame-scores.ts';

const INTEREST_MOMENTS = 5;
const BURST_FRAMES = 3;
/** Where a poster is looked for, in shares of the video: early first, and later only if all of that is blank. */
const POSTER_ROUNDS = [
  [0.02, 0.05, 0.1, 0.2],
  [0.3, 0.45, 0.6, 0.75, 0.9],
];
const BLACK_LEVEL = 24;

/** A preview samples each second of a short clip, and no more than this of a long one. */
const ACTIVITY_MOMENTS = { least: 8, most: 60 };
/** Each moment may need a decoder of its own. */
const MOMENTS_AT_ONCE = 10;

export interface Sampler {
  readonly tools: Toolchain;
  open(key: string): Promise<OpenSource>;
  readonly scratchPath: string;
}

const mayPad = (step: Step): boolean => step.kind === 'resize' && step.mode === 'fill_pad' && cropsByItself(step);
const picksPoster = (step: Step): boolean => step.kind === 'trim' && step.start === 'auto';
const previews = (step: Step): boolean => step.kind === 'preview';

export function needsAnalysis(recipe: Recipe): boolean {
  return allSteps(recipe).some((step) => cropsByItself(step) || picksPoster(step) || previews(step));
}

/** The keys of the sources whose own clip has such a step. With `joined`, also of those joined to such a clip. */
function keysWith(clip: Clip, wanted: (step: Step) => boolean, joined: boolean, inherited = false): string[] {
  const has = inherited || clip.steps.some(wanted);
  const inner = clip.steps.flatMap((step) =>
    clipsIn(step).flatMap((one) => keysWith(one, wanted, joined, joined && has && step.kind === 'join')),
  );
  // A text has no file to sample.
  return [...(has && clip.source?.kind !== 'text' ? [clip.source ? sourceKey(clip.source) : ORIGINAL] : []), ...inner];
}

/** @param draft the plan made with no analysis, which says what part of each source is used. */
export async function analyse(sampler: Sampler, draft: Plan): Promise<Analysis> {
  const {
    recipe,
    analysis: { follows },
  } = draft.input;
  if (!draft.picture) return {};
  const { clip, root } = draft.picture;
  const activity: Record<string, Activity[]> = {};
  for (const key of new Set(keysWith(recipe, previews, true))) activity[key] = await activityOf(sampler, key);

  const still = recipe.kind === 'still';
  const posterSeconds = still && recipe.steps.some(picksPoster) ? await findPoster(sampler, clip) : undefined;
  const first = clip.frames.indexAt(posterSeconds ?? 0);
  const shown = posterSeconds === undefined ? wholePicture(still ? root : clip) : { node: clip, first, end: first + 1 };
  const interest: Record<string, Interest[]> = {};
  // A crop that follows needs it only to know how much to pad.
  for (const key of new Set(keysWith(recipe, follows ? mayPad : cropsByItself, false))) {
    const reads = [...allNeeds(shown)].filter(({ node }) => 'key' in node && node.key === key);
    // A preview's stretches are not chosen yet, so all of its source counts.
    const used = key in activity ? reads.map(({ node }) => wholePicture(node)) : reads;
    if (used.length > 0) interest[key] = await interestOf(sampler, key, used);
  }
  return { follows, interest, activity, posterSeconds };
}

/** Takes frames from a source at moments that are chosen from its timeline. A source with no picture gives none. */
async function sample(
  { tools, scratchPath }: Sampler,
  { facts, location }: OpenSource,
  choose: (timeline: Timeline) => readonly number[],
  burst = BURST_FRAMES,
): Promise<{ seconds: number; frames: Uint8Array[] }[]> {
  const { video } = facts;
  if (!video) return [];
  const all = choose(video.timeline);
  const size = { widthPx: SIDE_PX, heightPx: SIDE_PX };
  const bursts: Uint8Array[][] = [];
  for (let at = 0; at < all.length; at += MOMENTS_AT_ONCE) {
    const moments = all.slice(at, at + MOMENTS_AT_ONCE);
    bursts.push(...(await sampleFrames(tools, { facts, video, location, moments, burst, size, scratchPath })));
  }
  return all.map((seconds, nth) => ({ seconds, frames: bursts[nth] ?? [] }));
}

async function activityOf(sampler: Sampler, key: string): Promise<Activity[]> {
  const source = await sampler.open(key);
  const seconds = source.facts.video?.timeline.endSeconds ?? 0;
  const count = clamp(Math.round(seconds), ACTIVITY_MOMENTS.least, ACTIVITY_MOMENTS.most);
  const slotSeconds = seconds / count;
  const starts = Array.from({ length: count }, (_, nth) => nth * slotSeconds);
  const samples = await sample(sampler, source, (timeline) =>
    starts.flatMap((from) => spread(timeline, [from - SLACK_SECONDS, from + slotSeconds], [0.5])),
  );
  // Each sample is from within its own slot, and speaks for all of it.
  return samples.map(({ frames }, nth) => ({ seconds: (nth + 0.5) * slotSeconds, score: activityIn(frames) }));
}

async function interestOf(sampler: Sampler, key: string, reads: readonly Need<PictureNode>[]): Promise<Interest[]> {
  const from = Math.min(...reads.map(({ node, first }) => node.frames.timeAt(first)));
  const to = Math.max(...reads.map(({ node, end }) => node.frames.timeAt(end)));
  const single = reads.every(({ first, end }) => end - first === 1);
  const samples = await sample(sampler, await sampler.open(key), (timeline) =>
    single ? [from] : spread(timeline, [from, to], evenShares(INTEREST_MOMENTS)),
  );
  return interestIn(samples.map(({ frames }) => frames));
}

/** In the clip's own time. Only the stretch that it opens with is searched. */
async function findPoster(sampler: Sampler, clip: PictureNode): Promise<number | undefined> {
  const { node: source } = originOf(clip, 0);
  if (source.op !== 'source') return undefined;
  const { first, end } = [...allNeeds(wholePicture(clip))].find(({ node }) => node === source) ?? wholePicture(source);
  const [from, to] = [source.frames.timeAt(first), source.frames.timeAt(end)];
  const inClip = (seconds: number): number => ((seconds - from) / (to - from)) * clip.frames.timeAt(end - first);
  const seen: { seconds: number; mean: number; contrast: number }[] = [];
  const opened = await sampler.open(source.key);
  for (const shares of POSTER_ROUNDS) {
    const samples = await sample(sampler, opened, (timeline) => spread(timeline, [from, to], shares), 1);
    seen.push(...samples.flatMap(({ seconds, frames }) => frames.map((frame) => ({ seconds, ...levelsIn(frame) }))));
    const lit = seen.filter(({ mean, contrast }) => mean > BLACK_LEVEL || contrast > BLACK_LEVEL);
    // A frame with far less contrast than its neighbours is part of a fade.
    const best = Math.max(...lit.map(({ contrast }) => contrast));
    const chosen = lit.find(({ contrast }) => contrast >= 0.8 * best);
    if (chosen) return inClip(chosen.seconds);
  }
  return inClip(seen.sort((a, b) => b.mean - a.mean)[0]?.seconds ?? from);
}

function evenShares(count: number): number[] {
  return Array.from({ length: count }, (_, nth) => (nth + 0.5) / count);
}

/** Moments at these shares of a stretch, each moved back to a keyframe if one is near, where decoding is cheap. */
function spread(timeline: Timeline, [from, to]: Interval, shares: readonly number[]): number[] {
  return shares.map((share, nth) => {
    const at = (part: number): number => from + part * (to - from);
    const keyframe = keyframeBefore(timeline, at(share));
    return keyframe !== undefined && keyframe > at(shares[nth - 1] ?? 0) ? keyframe : at(share);
  });
}
