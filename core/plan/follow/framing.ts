// Where a window belongs for what it should show, at one moment.
import { clamp } from '../../media/clamp.ts';
import { focus, interestWithin } from '../picture/geometry.ts';
import { type Axis, type Box, edgeOf, type Pair, pairOf, type SampledFrame } from './sightings.ts';

/** A crop, in the terms of its source. */
export interface Lens {
  readonly window: Pair;
  /** What earlier crops have left of the source. */
  readonly bounds: Box;
  /** The way that is down in the result: 1 or -1 on one axis, and 0 on the other. */
  readonly down: Pair;
}

/** A face sits this far above the middle, in shares of the window. */
const RISE = 0.12;
/** The forehead, the hair and a little air, in heights of a face. */
const HEADROOM = 0.6;
/** An avatar's window, in sizes of a face. */
const CLOSE_UP = 1.9;
/** With no face, the window stays unless it has less than this share of the interest that the best one has. */
const KEPT_INTEREST = 0.5;

export function withinBounds({ window, bounds }: Lens, axis: Axis, centre: number): number {
  const room = Math.max(0, bounds.size[axis] - window[axis]) / 2;
  return clamp(centre, bounds.centre[axis] - room, bounds.centre[axis] + room);
}

/** The middle of a window that shows these faces with room above them. If it is too low for that, it keeps the chins. */
export function centreFor(lens: Lens, faces: Box): Pair {
  return pairOf((axis) => {
    const [window, size] = [lens.window[axis], faces.size[axis]];
    const slack = Math.max(0, window - size) / 2;
    const drop = clamp(slack - HEADROOM * size, -0.8 * slack, RISE * window);
    return withinBounds(lens, axis, faces.centre[axis] + lens.down[axis] * drop);
  });
}

/** By how much a window must grow or shrink to be a close-up of these faces, of which `one` is the largest. */
export function closeUpFactor({ window }: Lens, faces: Box, one: Box): number {
  return Math.max(...pairOf((axis) => (faces.size[axis] + (CLOSE_UP - 1) * one.size[axis]) / window[axis]));
}

/** The middle of the window with the most motion and detail, or `held` while that is good enough. */
export function centreOfInterest(lens: Lens, samples: readonly SampledFrame[], held?: Pair): Pair {
  return pairOf((axis) => {
    const [start, length] = [edgeOf(lens.bounds, axis, -1), lens.bounds.size[axis]];
    const weights = samples.reduce<readonly number[]>(
      (sums, { interest }) => interest?.[axis].map((weight, cell) => weight + (sums[cell] ?? 0)) ?? sums,
      [],
    );
    // One axis at a time, as the width of a picture of no height.
    const spots = weights.map((weight, cell) => ({
      x: ((cell + 0.5) / weights.length - start) / length,
      y: 0,
      weight,
    }));
    const picture = { widthPx: length, heightPx: 0 };
    const window = { widthPx: Math.min(length, lens.window[axis]), heightPx: 0 };
    const best = start + focus(window, picture, spots).xPx + window.widthPx / 2;
    const shareAt = (centre: number): number =>
      interestWithin({ ...window, xPx: centre - start - window.widthPx / 2, yPx: 0 }, picture, spots);
    return held && !(shareAt(held[axis]) < KEPT_INTEREST * shareAt(best)) ? held[axis] : best;
  });
}
