// The steps that act on a clip's time, for its picture and its sound alike.
import { ClipwrightError } from '../../errors/errors.ts';
import { clamp } from '../../media/clamp.ts';
import type { Interval } from '../../media/facts.ts';
import { SLACK_SECONDS } from '../../media/frames.ts';
import type { Span, TimeStep } from '../../recipe/clip.ts';
import {
  type Context,
  cutClip,
  keepMoving,
  type PlannedClip,
  resolveSpan,
  samplesIn,
  setLength,
} from '../clips/planned-clip.ts';
import { preview } from '../clips/preview.ts';
import { converted, painted } from '../picture/track.ts';
import * as remix from '../sound/remix.ts';
import * as retime from './retime.ts';

type Step<Kind> = Extract<TimeStep, { kind: Kind }>;

/** No screen shows more, so a quickened picture with a variable rate drops frames from here on. */
const FASTEST_RATE = 120;
/** Each play is a branch of the filter graph. */
const MOST_PLAYS = 600;

export function applyTime(clip: PlannedClip, step: TimeStep, context: Context): void {
  const { picture, sound } = clip;
  if (step.kind === 'trim') trim(clip, step, context);
  else if (step.kind === 'speed') changeSpeed(clip, step.factor);
  else if (step.kind === 'fade') fade(clip, step, context);
  else if (step.kind === 'preview') preview(clip, step, context);
  else if (step.kind === 'volume') clip.sound = sound && remix.volume(sound, step.gain);
  else if (step.kind === 'page') page(clip, step.number, context);
  else if (step.kind !== 'rate') replay(clip, step, context);
  else if (picture) {
    const { frameSeconds, even } = picture.frames;
    const perSecond = clamp(1 / frameSeconds, step.least, step.most);
    if (!even || Math.abs(perSecond - 1 / frameSeconds) > 1e-4) picture.retime((node) => retime.rate(node, perSecond));
  }
}

function trim(clip: PlannedClip, span: Span, context: Context): void {
  if (clip.timeless) {
    const bounded = [span.end, span.duration].some((moment) => moment && 'seconds' in moment);
    const [from, to] = resolveSpan(span, bounded ? Number.POSITIVE_INFINITY : clip.seconds);
    if (Number.isFinite(to) && to > from) setLength(clip, to - from, context);
    clip.timeless = !bounded;
    return;
  }
  const frames = clip.picture?.frames;
  let [from, to] = resolveSpan(span, clip.seconds);
  if (to - from <= SLACK_SECONDS) {
    if (context.input.recipe.kind !== 'still' || !frames) {
      const length = `The video is ${Number(clip.seconds.toFixed(2))} s long`;
      throw new ClipwrightError('bad_flag', `${length}, so the trim that so, eo and du ask for leaves nothing.`);
    }
    // A poster past the end is the last frame.
    from = frames.timeAt(frames.indexAt(from));
    to = clip.seconds;
  }
  const start = frames ? retime.cutAt(frames, from) : from;
  cutClip(clip, [start, Math.max(to, start + 4 * SLACK_SECONDS)], context);
}

function page(clip: PlannedClip, number: number, context: Context): void {
  const frames = clip.picture?.frames;
  if (!frames) return;
  if (number > frames.count) {
    throw new ClipwrightError('bad_flag', `pg_${number} is past the end: there are ${frames.count} frames.`);
  }
  cutClip(clip, [frames.timeAt(number - 1), frames.timeAt(number)], context);
}

function changeSpeed(clip: PlannedClip, factor: number): void {
  const before = clip.picture?.frames;
  clip.seconds /= factor;
  clip.sound &&= remix.speedSound(clip.sound, factor);
  clip.picture?.retime((node) => retime.speed(node, factor));
  // Going faster drops frames rather than show more of them each second.
  if (before && factor > 1 && (before.even || factor / before.frameSeconds > FASTEST_RATE))
    clip.picture?.retime((node) => retime.rate(node, 1 / before.frameSeconds));
}

function fade(clip: PlannedClip, { direction, seconds }: Step<'fade'>, context: Context): void {
  const length = Math.min(seconds, clip.seconds);
  const during: Interval = direction === 'in' ? [0, length] : [clip.seconds - length, clip.seconds];
  clip.sound &&= remix.fade(clip.sound, direction, samplesIn(length, context));
  keepMoving(clip);
  const toClear = Boolean(clip.picture?.canvas.keepsAlpha && clip.picture.canvas.base);
  const paint = { op: 'fade', direction, during, toClear } as const;
  if (toClear) clip.picture?.paintInTime((node) => painted(converted(node, 'gbrap'), paint));
  else clip.picture?.fadeToBlack(paint);
}

/** Only a layer loops for ever, which is for as long as it is shown. */
function playsIn(step: Step<'loop' | 'reverse' | 'boomerang'>, { seconds }: PlannedClip, { still }: Context): number {
  if (step.kind !== 'loop') return step.kind === 'boomerang' ? 2 : 1;
  if (step.extraPlays !== 'endless') return step.extraPlays + 1;
  const plays = Math.max(1, Math.ceil((still.seconds - SLACK_SECONDS) / seconds));
  if (plays <= MOST_PLAYS) return plays;
  throw new ClipwrightError('too_large', `A layer would have to loop ${plays} times; the limit is ${MOST_PLAYS}.`);
}

function replay(clip: PlannedClip, step: Step<'loop' | 'reverse' | 'boomerang'>, context: Context): void {
  const { picture } = clip;
  if (step.kind === 'loop' && (step.extraPlays === 0 || clip.timeless)) return;
  if (picture) {
    // Picture and sound must have one length, or each replay would put them further apart.
    const { lateSeconds, endSeconds } = picture.frames;
    cutClip(clip, [lateSeconds < endSeconds - SLACK_SECONDS ? lateSeconds : 0, endSeconds], context);
    // ffmpeg reverses the frames but not the gaps between them.
    if (!picture.frames.even) picture.retime(retime.steadied);
    setLength(clip, picture.frames.count * picture.frames.frameSeconds, context);
  }
  const plays = playsIn(step, clip, context);
  const op = step.kind === 'loop' ? 'repeat' : step.kind;
  picture?.retime((node) =>
    op === 'repeat' ? retime.repeat(node, plays) : op === 'reverse' ? retime.reverse(node) : retime.boomerang(node),
  );
  clip.sound &&= remix.replay(clip.sound, op, plays);
  clip.seconds *= plays;
}
