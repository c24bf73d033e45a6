// `e_preview`: a summary made of a clip's liveliest stretches.
import { clamp } from '../../media/clamp.ts';
import type { Interval } from '../../media/facts.ts';
import type { TimeStep } from '../../recipe/clip.ts';
import * as remix from '../sound/remix.ts';
import * as retime from '../time/retime.ts';
import { type Context, keepMoving, type PlannedClip, samplesIn } from './planned-clip.ts';

/** The clip is scored in at most this many cells, and a stretch starts at one of them. */
const MOST_CELLS = 600;
const CELLS_PER_STRETCH = 10;
/** Each stretch needs a decoder of its own. */
const MOST_STRETCHES = 16;
/** Long enough to hide the click of a cut, and too short to hear. */
const CUT_FADE_SECONDS = 0.01;

export function preview(clip: PlannedClip, step: Extract<TimeStep, { kind: 'preview' }>, context: Context): void {
  if (clip.seconds <= step.seconds) return;
  keepMoving(clip);
  const { picture, sound } = clip;
  const fitting = Math.floor(step.seconds / step.leastStretchSeconds + 1e-6);
  const count = clamp(fitting, 1, Math.min(step.mostStretches, MOST_STRETCHES));
  const length = step.seconds / count;
  const cellSeconds = Math.max(length / CELLS_PER_STRETCH, clip.seconds / MOST_CELLS);
  const scores = Array.from({ length: Math.floor(clip.seconds / cellSeconds + 1e-6) }, (_, cell) =>
    scoreAt(clip, (cell + 0.5) * cellSeconds, context),
  );
  const stretches = bestStarts(scores, Math.ceil(length / cellSeconds - 1e-6), count).map((cell): Interval => {
    const [from, to] = [cell * cellSeconds, cell * cellSeconds + length];
    const start = picture ? retime.cutAt(picture.frames, from) : from;
    return [start, Math.min(clip.seconds, picture ? retime.cutAt(picture.frames, to + start - from) : to)];
  });
  picture?.retime((node) =>
    retime.concat(stretches.map(([from, to]) => retime.lasting(retime.slice(node, [from, to]), to - from))),
  );
  const edge = samplesIn(CUT_FADE_SECONDS, context);
  clip.sound =
    sound &&
    remix.concatSound(
      stretches.map(([from, to]) => {
        const cut = remix.sliceSound(sound, { first: samplesIn(from, context), count: samplesIn(to - from, context) });
        return remix.fade(remix.fade(cut, 'in', edge), 'out', edge);
      }),
    );
  clip.seconds = stretches.reduce((sum, [from, to]) => sum + to - from, 0);
}

/** The score of the sample nearest to what is on screen. */
function scoreAt({ picture }: PlannedClip, seconds: number, { input }: Context): number {
  const origin = picture?.originAt(seconds);
  if (origin?.node.op !== 'source') return 0;
  const { frames } = origin.node;
  const at = (frames.timeAt(origin.index) + frames.timeAt(origin.index + 1)) / 2;
  const samples = input.analysis.activity?.[origin.node.key] ?? [];
  return samples.toSorted((a, b) => Math.abs(a.seconds - at) - Math.abs(b.seconds - at))[0]?.score ?? 0;
}

/** Where up to `count` windows of `width` cells, none overlapping, hold the most. Of equals, the earlier wins. */
function bestStarts(scores: readonly number[], width: number, count: number): number[] {
  type Choice = { readonly total: number; readonly starts: readonly number[] };
  const sums = scores.map((_, start) => scores.slice(start, start + width).reduce((sum, score) => sum + score, 0));
  // best[end] is the best choice of the windows so far among the cells before `end`.
  let best: (Choice | undefined)[] = Array(scores.length + 1).fill({ total: 0, starts: [] });
  for (let chosen = 0; chosen < count && (chosen + 1) * width <= scores.length; chosen++) {
    const next: typeof best = [];
    for (let end = width; end <= scores.length; end++) {
      const [earlier, without] = [best[end - width], next[end - 1]];
      const total = (earlier?.total ?? 0) + (sums[end - width] ?? 0);
      const better = earlier && (!without || total > without.total + 1e-9);
      next[end] = better ? { total, starts: [...earlier.starts, end - width] } : without;
    }
    best = next;
  }
  const starts = best[scores.length]?.starts ?? [];
  return starts.length > 0 ? [...starts] : [0];
}
