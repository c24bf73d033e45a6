// Moves a window over a source as a camera operator would. The path is in the source's own time, and each moment of it
// depends only on the blocks that `blocksAround` names. So a poster, a part and a whole file all get the same window.
import { clamp } from '../../media/clamp.ts';
import type { Interval } from '../../media/facts.ts';
import { firstWhere } from '../../media/frames.ts';
import { centreFor, centreOfInterest, type Lens, withinBounds } from './framing.ts';
import { chooseGroup, groupAt, type Person, peopleIn } from './people.ts';
import {
  type Axis,
  BLOCK_SECONDS,
  type Blocks,
  blockAt,
  isWithin,
  type Pair,
  pairOf,
  type SampledFrame,
} from './sightings.ts';

/**
 * An operator remembers whom they follow and where they came to rest, which would make each moment depend on all
 * before it. So a new one takes over after each turn, having watched for a little while.
 */
const TURN = { seconds: 12, watchSeconds: 2 };
const STEPS_PER_SECOND = 6;
/** A move eases in and out over this long on either side of a step. */
const EASE_SECONDS = 0.5;
/** A subject who stays put for this long has come to rest. It ends within the horizon. */
const REST_SECONDS = BLOCK_SECONDS - EASE_SECONDS;
/** A moving window aims at where its subject will be this much later. */
const LEAD_SECONDS = 1 / 3;
/** How far a subject may stray before the window moves: a share of the room beside them, within shares of the window. */
const TOLERANCE = { ofRoom: 0.5, least: 0.04, most: 0.15 };
/** A window rests on multiples of this share of itself, so that two operators mostly choose the very same place. */
const REST_GRID = 1 / 24;
/** Someone who turns away is probably still there, so the window waits this long before it looks for something else. */
const PATIENCE_SECONDS = 4;
const INSTANT_SECONDS = 1e-6;

interface Aim {
  readonly centre: number;
  readonly moving: boolean;
}

interface Step {
  readonly seconds: number;
  readonly centre: Pair;
}

const turnAt = (seconds: number): number => Math.max(0, Math.floor(seconds / TURN.seconds));
const startOf = (turn: number): number => Math.max(0, turn * TURN.seconds - TURN.watchSeconds);
/** A step knows nothing from this moment on. */
const horizonOf = (seconds: number): number => (blockAt(seconds - EASE_SECONDS) + 2) * BLOCK_SECONDS;

/** The first and the last block that the window at a moment depends on. */
export function blocksAround(seconds: number): Interval {
  return [blockAt(startOf(turnAt(seconds - EASE_SECONDS))), blockAt(seconds) + 1];
}

/** The most that is scanned for a stretch, beyond the stretch itself. */
export const MARGIN_SECONDS = TURN.seconds + TURN.watchSeconds + 2 * BLOCK_SECONDS;

/** The cuts and the samples of a stretch's blocks. Of the faces, only those that earlier crops have left. */
function seenDuring(
  blocks: Blocks,
  [from, to]: Interval,
  { bounds }: Lens,
): { cuts: number[]; samples: SampledFrame[] } {
  const first = blockAt(from);
  const seen = Array.from({ length: blockAt(to) - first + 1 }, (_, nth) => blocks.get(first + nth) ?? []).flat();
  return {
    cuts: seen.flatMap(({ cuts }) => cuts),
    samples: seen
      .flatMap(({ samples }) => samples)
      .map((sample) => ({ ...sample, faces: sample.faces.filter(({ centre }) => isWithin(centre, bounds)) })),
  };
}

/** The shot that a moment lies in, as far as it is near: when it starts and ends, and its samples. */
export function shotAround(blocks: Blocks, seconds: number, lens: Lens): { during: Interval; samples: SampledFrame[] } {
  const { cuts, samples } = seenDuring(blocks, [seconds - EASE_SECONDS, seconds + BLOCK_SECONDS], lens);
  const from = cuts.findLast((cut) => cut <= seconds + INSTANT_SECONDS) ?? 0;
  const to = cuts.find((cut) => cut > from) ?? Number.POSITIVE_INFINITY;
  return { during: [from, to], samples: samplesDuring(samples, [from, to]) };
}

function samplesDuring(samples: readonly SampledFrame[], [from, to]: Interval): SampledFrame[] {
  return samples.filter(({ seconds }) => seconds >= from - INSTANT_SECONDS && seconds < to - INSTANT_SECONDS);
}

/** The middle of the window at each moment. */
export function cameraPath(blocks: Blocks, lens: Lens): (seconds: number) => Pair {
  const turns = new Map<number, Step[]>();
  const aimAt = (seconds: number): Pair => {
    const turn = turnAt(seconds);
    const steps = turns.get(turn) ?? operate(blocks, lens, [startOf(turn), (turn + 1) * TURN.seconds]);
    turns.set(turn, steps);
    const next = firstWhere(1, steps.length, (nth) => (steps[nth]?.seconds ?? 0) > seconds);
    return steps[next - 1]?.centre ?? lens.bounds.centre;
  };
  return (seconds) => {
    const [from, to] = shotAround(blocks, seconds, lens).during;
    const own = aimAt(Math.max(from, seconds));
    const first = Math.ceil((seconds - EASE_SECONDS) * STEPS_PER_SECOND);
    const near = Array.from({ length: 2 * EASE_SECONDS * STEPS_PER_SECOND }, (_, nth) => {
      const moment = (first + nth) / STEPS_PER_SECOND;
      const weight = 1 + Math.cos((Math.PI * (moment - seconds)) / EASE_SECONDS);
      return { weight, centre: aimAt(clamp(moment, from, to - INSTANT_SECONDS)) };
    });
    // Differences are averaged, so that a window at rest does not move by even a rounding error.
    return pairOf(
      (axis) =>
        own[axis] +
        near.reduce((sum, { weight, centre }) => sum + weight * (centre[axis] - own[axis]), 0) / near.length,
    );
  };
}

/** Where one operator aims: at each cut, and at even steps between. */
function operate(blocks: Blocks, lens: Lens, [from, to]: Interval): Step[] {
  const { cuts, samples } = seenDuring(blocks, [from, to + BLOCK_SECONDS], lens);
  const starts = [from, ...cuts.filter((cut) => cut > from)];
  const steps: Step[] = [];
  for (const [nth, start] of starts.entries()) {
    const end = starts[nth + 1] ?? Number.POSITIVE_INFINITY;
    const moments = [start];
    for (let step = Math.floor(start * STEPS_PER_SECOND) + 1; step / STEPS_PER_SECOND < Math.min(end, to); step++)
      moments.push(step / STEPS_PER_SECOND);
    steps.push(...operateShot(lens, samplesDuring(samples, [start, end]), moments, steps.at(-1)?.centre));
  }
  return steps;
}

/** @param before where the window was in the shot before. */
function operateShot(lens: Lens, samples: readonly SampledFrame[], moments: readonly number[], before?: Pair): Step[] {
  const people = peopleIn(samples);
  let group: Person[] = [];
  let aims: readonly [Aim, Aim] | undefined;
  let seenSeconds = Number.NEGATIVE_INFINITY;
  return moments.map((seconds) => {
    const horizon = horizonOf(seconds);
    const held = aims && pairOf((axis) => aims?.[axis].centre ?? 0);
    group = chooseGroup(people, [seconds, horizon], lens.window, group);
    if (group.length > 0) {
      seenSeconds = seconds;
      const coming = Array.from({ length: REST_SECONDS * STEPS_PER_SECOND }, (_, nth) =>
        centreFor(lens, groupAt(group, seconds + nth / STEPS_PER_SECOND, horizon)),
      );
      const { size } = groupAt(group, seconds, horizon);
      const next = (axis: Axis): Aim => {
        const wanted = coming.map((centre) => centre[axis]);
        const tolerance = toleranceOf(lens.window[axis], size[axis]);
        // A cut that leaves the subject in place, or a flash that passed for one, is no reason to move.
        const kept = before && wanted.every((centre) => Math.abs(centre - before[axis]) < tolerance / 2);
        const last = aims?.[axis] ?? (kept ? { centre: before[axis], moving: false } : undefined);
        const aim = nextAim(last, wanted, tolerance, REST_GRID * lens.window[axis]);
        return { ...aim, centre: withinBounds(lens, axis, aim.centre) };
      };
      aims = [next(0), next(1)];
    } else if (seconds - seenSeconds > PATIENCE_SECONDS) {
      const centre = centreOfInterest(lens, samplesDuring(samples, [seconds - BLOCK_SECONDS, horizon]), held);
      aims = [
        { centre: centre[0], moving: false },
        { centre: centre[1], moving: false },
      ];
    }
    return { seconds, centre: pairOf((axis) => aims?.[axis].centre ?? lens.bounds.centre[axis]) };
  });
}

function toleranceOf(window: number, faces: number): number {
  return clamp((TOLERANCE.ofRoom * (window - faces)) / 2, TOLERANCE.least * window, TOLERANCE.most * window);
}

/**
 * One step along one axis: rest until the subject strays, then follow until they come to rest.
 * @param wanted the best place for the window, at this step and the coming ones.
 */
function nextAim(last: Aim | undefined, wanted: readonly number[], tolerance: number, grid: number): Aim {
  const [now = 0, soon = now] = [wanted[0], wanted[LEAD_SECONDS * STEPS_PER_SECOND]];
  if (last && !last.moving && Math.abs((now + soon) / 2 - last.centre) <= tolerance) return last;
  const median = wanted.toSorted((a, b) => a - b)[wanted.length >> 1] ?? now;
  if (Math.max(...wanted) - Math.min(...wanted) <= tolerance)
    return { centre: Math.round(median / grid) * grid, moving: false };
  // This much play keeps a nod or the detector's noise from turning the window back.
  const play = tolerance / 3;
  const ahead = clamp(soon, now - 2 * play, now + 2 * play);
  return { centre: clamp(last?.centre ?? ahead, ahead - play, ahead + play), moving: true };
}
