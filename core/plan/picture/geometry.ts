import { clamp } from '../../media/clamp.ts';
import type { Size } from '../../media/facts.ts';
import type { Placement } from '../../recipe/clip.ts';
import type { Length } from '../../recipe/values.ts';
import type { Point, Rect } from '../nodes.ts';
import type { Interest } from '../plan.ts';

/** 4:2:0 video has one colour sample for each 2x2 pixels, so sizes and positions are even. Odd ones round down. */
function evenPx(px: number): number {
  return Math.floor(Math.round(px) / 2) * 2 || 0;
}

export function evenSize({ widthPx, heightPx }: Size): Size {
  return { widthPx: Math.max(2, evenPx(widthPx)), heightPx: Math.max(2, evenPx(heightPx)) };
}

export function wholeSize({ widthPx, heightPx }: Size): Size {
  return { widthPx: Math.max(1, Math.round(widthPx)), heightPx: Math.max(1, Math.round(heightPx)) };
}

export function wholePoint({ xPx, yPx }: Point): Point {
  return { xPx: Math.round(xPx) || 0, yPx: Math.round(yPx) || 0 };
}

export function evenPoint({ xPx, yPx }: Point): Point {
  return { xPx: evenPx(xPx), yPx: evenPx(yPx) };
}

export function scaled({ widthPx, heightPx }: Size, factor: number): Size {
  return { widthPx: widthPx * factor, heightPx: heightPx * factor };
}

export function sameSize(a: Size, b: Size): boolean {
  return a.widthPx === b.widthPx && a.heightPx === b.heightPx;
}

/** As in `1280x720`. */
export const dimensions = ({ widthPx, heightPx }: Size): string => `${widthPx}x${heightPx}`;

export function areaOf({ widthPx, heightPx }: Size): number {
  return widthPx * heightPx;
}

/** The factor that makes `size` just fit inside `box`. */
export function fitFactor(size: Size, box: Size): number {
  return Math.min(box.widthPx / size.widthPx, box.heightPx / size.heightPx);
}

export function toPx(length: Length | undefined, ofPx: number): number | undefined {
  return length && ('px' in length ? length.px : length.share * ofPx);
}

/**
 * Where `inner` sits in `outer`. With a gravity, offsets point inward from the named edge, or right and down from the
 * centre. Without one they count from the top left corner, and a side with no offset is centred.
 */
export function place(inner: Size, outer: Size, { gravity, x, y }: Placement, offsetFactor = 1): Point {
  const along = (innerPx: number, outerPx: number, offset: Length | undefined, near: string, far: string): number => {
    const room = outerPx - innerPx;
    const px = offset && ('px' in offset ? offset.px * offsetFactor : offset.share * outerPx);
    if (!gravity) return px ?? room / 2;
    if (gravity.includes(near)) return px ?? 0;
    return gravity.includes(far) ? room - (px ?? 0) : room / 2 + (px ?? 0);
  };
  return {
    xPx: along(inner.widthPx, outer.widthPx, x, 'west', 'east'),
    yPx: along(inner.heightPx, outer.heightPx, y, 'north', 'south'),
  };
}

export function keepInside(at: Point, inner: Size, outer: Size): Rect {
  return {
    ...inner,
    xPx: clamp(at.xPx, 0, outer.widthPx - inner.widthPx),
    yPx: clamp(at.yPx, 0, outer.heightPx - inner.heightPx),
  };
}

/** The share of all interest that lies in a window. */
export function interestWithin(window: Rect, picture: Size, interest: readonly Interest[]): number {
  const holds = (at: number, fromPx: number, lengthPx: number): boolean => at >= fromPx && at <= fromPx + lengthPx;
  const sum = (spots: readonly Interest[]): number => spots.reduce((total, { weight }) => total + weight, 0);
  const held = interest.filter(
    ({ x, y }) =>
      holds(x * picture.widthPx, window.xPx, window.widthPx) &&
      holds(y * picture.heightPx, window.yPx, window.heightPx),
  );
  return interest.length > 0 ? sum(held) / sum(interest) : 1;
}

const FOCUS_POSITIONS = 48;

/** The position of a crop window that holds the most interest, and holds it nearest its middle. */
export function focus(window: Size, picture: Size, interest: readonly Interest[]): Point {
  const along = (windowPx: number, picturePx: number, axis: 'x' | 'y'): number => {
    const room = picturePx - windowPx;
    const score = (startPx: number): number =>
      interest.reduce((sum, spot) => {
        const offCentre = Math.abs(spot[axis] * picturePx - startPx - windowPx / 2) / (windowPx / 2);
        return offCentre <= 1 ? sum + spot.weight * (1 - 0.3 * offCentre ** 2) : sum;
      }, 0);
    // An even picture gives no reason to leave the centre.
    let best = { startPx: room / 2, score: score(room / 2) * 1.08 };
    for (let step = 0; step <= FOCUS_POSITIONS; step++) {
      const startPx = (room * step) / FOCUS_POSITIONS;
      const candidate = { startPx, score: score(startPx) };
      if (candidate.score > best.score) best = candidate;
    }
    return best.startPx;
  };
  return { xPx: along(window.widthPx, picture.widthPx, 'x'), yPx: along(window.heightPx, picture.heightPx, 'y') };
}
