// Decides which squares of a picture the detector is shown. Each takes it about 15 ms, and it sees only faces that are
// a twentieth of the square or more.
import { clamp } from '../../media/clamp.ts';
import { type Detection, detectIn, isSameFace, merged, type RgbPicture, type Square } from './detector.ts';

/** The score that makes a face: at first sight, on a closer look, and where there was one a moment ago. */
const ENOUGH = { atOnce: 0.7, closer: 0.55, known: 0.4 };
const MOST_CLOSER_LOOKS = 2;
/** A closer look takes in this many faces' widths. */
const CLOSER_SIDES = 4.5;
/** The side of the squares that find small faces, as a share of the picture's shorter side. */
const FINE_SHARE = 0.64;
/** Neighbouring squares overlap by at least this share. */
const OVERLAP = 0.1;
const MOST_SQUARES_IN_A_ROW = 4;

/**
 * `glance`: the whole picture at once. `survey`: then in squares as high as it is, for the others in a group, or in
 * small ones if there was nobody. `thorough`: in both kinds.
 */
export type Effort = 'glance' | 'survey' | 'thorough';

/** @param quarters a turn to try as well, if no face is upright without it. */
export async function searchFaces(picture: RgbPicture, effort: Effort, quarters: number): Promise<Detection[]> {
  const { widthPx, heightPx } = picture;
  const [shorter, longer] = [Math.min(widthPx, heightPx), Math.max(widthPx, heightPx)];
  const withFacesIn = async (sides: readonly number[], found: readonly Detection[]): Promise<Detection[]> => {
    const squares = [...new Set([0, quarters])].flatMap((turn) => sides.flatMap((side) => tiles(picture, side, turn)));
    const candidates = (await detectInAll(picture, squares)).filter(
      (face) => face.score >= ENOUGH.atOnce || !found.some((other) => isSameFace(face, other)),
    );
    return merged([...found, ...(await confirmed(picture, candidates))]);
  };
  const large = await withFacesIn([longer], []);
  if (effort === 'glance') return large;
  const [middling, fine] = [longer < 1.2 * shorter ? [] : [shorter], [FINE_SHARE * shorter]];
  return withFacesIn(effort === 'thorough' ? [...middling, ...fine] : large.length > 0 ? middling : fine, large);
}

/** Looks where faces were a moment ago. */
export async function findAgain(picture: RgbPicture, known: readonly Detection[]): Promise<Detection[]> {
  const [first] = known;
  if (!first) return [];
  const span = (axis: 'xPx' | 'yPx'): [middle: number, length: number] => {
    const from = Math.min(...known.map((face) => face[axis] - (CLOSER_SIDES * face.sidePx) / 2));
    const to = Math.max(...known.map((face) => face[axis] + (CLOSER_SIDES * face.sidePx) / 2));
    return [(from + to) / 2, to - from];
  };
  const [[xPx, widthPx], [yPx, heightPx]] = [span('xPx'), span('yPx')];
  const square = inPicture(picture, { xPx, yPx, sidePx: Math.max(widthPx, heightPx), quarters: first.quarters });
  const isNear = (face: Square, old: Square): boolean => isSameFace(face, { ...old, sidePx: 3 * old.sidePx });
  const found = (await detectIn(picture, square)).filter(
    (face) => face.score >= (known.some((old) => isNear(face, old)) ? ENOUGH.known : ENOUGH.atOnce),
  );
  if (known.length === 1 || found.length >= known.length) return found;
  // Small faces that are far apart are lost in one square.
  const missing = known.filter((old) => !found.some((face) => isNear(face, old)));
  const largest = missing.sort((a, b) => b.sidePx - a.sidePx).slice(0, MOST_CLOSER_LOOKS);
  return merged([...found, ...(await Promise.all(largest.map((old) => findAgain(picture, [old])))).flat()]);
}

async function detectInAll(picture: RgbPicture, squares: readonly Square[]): Promise<Detection[]> {
  return merged((await Promise.all(squares.map((square) => detectIn(picture, square)))).flat());
}

/** A turned or dim face scores low from afar, as many other things do. Only a face scores higher from near. */
async function confirmed(picture: RgbPicture, candidates: readonly Detection[]): Promise<Detection[]> {
  const doubtful = candidates.filter(({ score }) => score < ENOUGH.atOnce).slice(0, MOST_CLOSER_LOOKS);
  const squares = doubtful.map((face) => inPicture(picture, { ...face, sidePx: CLOSER_SIDES * face.sidePx }));
  const closer = (await detectInAll(picture, squares)).filter(({ score }) => score >= ENOUGH.closer);
  return merged([...candidates.filter(({ score }) => score >= ENOUGH.atOnce), ...closer]);
}

/** Moves a square so that as little of it as can be is wasted beyond the picture. */
function inPicture({ widthPx, heightPx }: RgbPicture, square: Square): Square {
  const sidePx = Math.min(square.sidePx, Math.max(widthPx, heightPx));
  const along = (px: number, lengthPx: number): number =>
    sidePx >= lengthPx ? lengthPx / 2 : clamp(px, sidePx / 2, lengthPx - sidePx / 2);
  return { xPx: along(square.xPx, widthPx), yPx: along(square.yPx, heightPx), sidePx, quarters: square.quarters };
}

/** Squares of about this size that cover the picture. Those of a very long picture are larger, so that they are few. */
function tiles({ widthPx, heightPx }: RgbPicture, wantedPx: number, quarters: number): Square[] {
  const sidePx = Math.max(wantedPx, Math.max(widthPx, heightPx) / (MOST_SQUARES_IN_A_ROW * (1 - OVERLAP)));
  const middles = (lengthPx: number): number[] => {
    const gaps = Math.ceil((lengthPx - sidePx) / (sidePx * (1 - OVERLAP)));
    if (gaps <= 0) return [lengthPx / 2];
    return Array.from({ length: gaps + 1 }, (_, nth) => sidePx / 2 + (nth * (lengthPx - sidePx)) / gaps);
  };
  return middles(heightPx).flatMap((yPx) => middles(widthPx).map((xPx) => ({ xPx, yPx, sidePx, quarters })));
}
