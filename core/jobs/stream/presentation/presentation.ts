import { clamp } from '../../../media/clamp.ts';
import { cutIntoParts, estimateWork } from '../../../plan/parts/parts.ts';
import type { PicturePlan, Plan, PlanInput, PlanRules } from '../../../plan/plan.ts';
import { makePlan } from '../../../plan/planner.ts';
import type { Recipe } from '../../../recipe/recipe.ts';
import type { EncodeInputs } from '../../../render/prepare.ts';
import { describeRung, planLadder, type Rung, soundRates } from './ladder.ts';
import type { Rates } from './rates.ts';
import { lengthsFrom } from './rates.ts';

/** The sound without a picture: for DASH, which keeps the two apart, and for an original that has no picture. */
export interface SoundRendition extends Rates {
  readonly recipe: Recipe;
  readonly sampleRate: number;
  readonly channels: number;
  readonly starts: readonly number[];
}

/** Everything about a stream, fixed when its playlist is first asked for. Segments are made from this alone. */
export interface Presentation extends Pick<EncodeInputs, 'original' | 'overlays'> {
  readonly input: Omit<PlanInput, 'recipe'>;
  /** From the largest down. There are none without a picture. */
  readonly rungs: readonly Rung[];
  /** Where each segment starts, in seconds. All rungs share them, so a player can switch at any. */
  readonly starts: readonly number[];
  readonly durationSeconds: number;
  readonly frameRate: number;
  /** How long before it is shown a frame may be decoded. It is 0 for a picture with no B-frames. */
  readonly reorderSeconds: number;
  readonly sound?: SoundRendition;
  readonly subtitles: NonNullable<Recipe['subtitleTracks']>;
}

const FIRST_SECONDS = 1;
/** Long segments save keyframes and calls to the store, and short ones make a seek quick. */
const LONGEST_SECONDS = { least: 4, most: 6 };
const SEEK_WAIT_SECONDS = 2.5;
const GROWTH = { least: 1.4, most: 3 };
/**
 * Under this estimated speed, as at 1080p, a short segment takes most of its length to make. The opening ones then
 * all stay short, to gain the lead that a longer one needs.
 */
const SLOW = { speed: 1.2, shortCount: 4 };
/** What a transcoder has by default, and a small server. */
const ASSUMED_CORES = 2;
const SOUND_SECONDS = { first: 2, usual: 10 };
/** x264 puts a B-frame after at most this many frames that are shown later. */
const REORDER_FRAMES = 2;
/** hls.js does not read the edit list that cancels the reordering, and takes 0.2 s of it for a hole in its buffer. */
const MOST_REORDER_SECONDS = 0.18;
/** Under this share of the frames that its usual rate would give, a picture has long frames all through. */
const LEAST_STEADY_SHARE = 0.9;

export function planPresentation(
  { original, overlays }: EncodeInputs,
  { recipe: asked, ...input }: PlanInput,
  rules: PlanRules,
): Presentation {
  // HLS and DASH share the record, so it must not depend on which came first.
  const recipe: Recipe = { ...asked, format: 'm3u8' };
  const plan = makePlan({ ...input, recipe }, rules);
  const { picture, sound, durationSeconds } = plan;
  const ladder = picture ? planLadder(recipe, picture) : [];
  const top = ladder[0] ? makePlan({ ...input, recipe: ladder[0].recipe }, rules) : plan;
  const starts = picture ? cutIntoParts(picture, segmentLengths(top)) : soundStarts(durationSeconds);
  return {
    original,
    overlays,
    input,
    rungs: ladder.map((rung) => describeRung(rung, lengthsFrom(starts, durationSeconds), sound)),
    starts,
    durationSeconds,
    frameRate: picture ? 1 / picture.frameSeconds : 0,
    reorderSeconds: picture ? reorderSeconds(picture) : 0,
    sound: sound && {
      recipe,
      sampleRate: sound.sampleRate,
      channels: sound.channels,
      starts: soundStarts(durationSeconds),
      ...soundRates(sound),
    },
    subtitles: recipe.subtitleTracks ?? [],
  };
}

/** The first is short, so that playing starts soon. Each after it is as long as can be made while the last one plays. */
function segmentLengths(plan: Plan): (index: number) => number {
  const speed = (ASSUMED_CORES * plan.durationSeconds) / estimateWork(plan);
  const longest = clamp(SEEK_WAIT_SECONDS * speed, LONGEST_SECONDS.least, LONGEST_SECONDS.most);
  const lastShort = speed < SLOW.speed ? SLOW.shortCount - 1 : 0;
  const growth = clamp(speed, GROWTH.least, GROWTH.most);
  return (index) => Math.min(longest, FIRST_SECONDS * growth ** Math.max(0, index - lastShort));
}

/** Beside a frame that outlasts this lead, a paused player may show a neighbour. So such frames must be rare. */
function reorderSeconds({ codec, root: { frames } }: PicturePlan): number {
  const isSteady = frames.count * frames.frameSeconds >= LEAST_STEADY_SHARE * frames.endSeconds;
  if (codec?.profile === 'baseline' || codec?.noBFrames) return 0;
  const leads = [frames.longestSeconds, ...(isSteady ? [frames.frameSeconds] : [])].map((one) => REORDER_FRAMES * one);
  return leads.find((seconds) => seconds <= MOST_REORDER_SECONDS) ?? 0;
}

function soundStarts(durationSeconds: number): number[] {
  const starts = [0];
  for (let at = SOUND_SECONDS.first; at < durationSeconds - 1; at += SOUND_SECONDS.usual) starts.push(at);
  return starts;
}
