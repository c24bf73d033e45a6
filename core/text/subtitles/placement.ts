// Where a burnt-in cue goes: where its own settings say, and otherwise where the URL's `g`, `x` and `y` do.
import { clamp } from '../../media/clamp.ts';
import type { Size } from '../../media/facts.ts';
import type { Placement } from '../../recipe/clip.ts';
import type { Length } from '../../recipe/values.ts';
import type { Cue } from './cue.ts';

export interface CuePlace {
  /** As on a numeric keypad. */
  readonly alignment: number;
  /** From the picture's sides to those of the box that the lines wrap in. */
  readonly leftPx: number;
  readonly rightPx: number;
  /** From the edge that it is aligned to. In the middle row, it is how far below the centre. */
  readonly verticalPx: number;
}

export interface Page {
  readonly picture: Size;
  readonly sideMarginPx: number;
  readonly verticalMarginPx: number;
  readonly lineHeightPx: number;
}

/** Columns from the left and rows from the bottom, as a keypad has them. */
const [LEFT, CENTRE, RIGHT] = [0, 1, 2];
const [BOTTOM, MIDDLE, TOP] = [0, 1, 2];
const COLUMNS: Readonly<Record<string, number>> = { left: LEFT, start: LEFT, right: RIGHT, end: RIGHT };
/** A cue that is placed beside an edge keeps this share of the width to wrap in. */
const LEAST_WIDTH_SHARE = 1 / 3;

type Across = Pick<CuePlace, 'leftPx' | 'rightPx'> & { readonly column: number };
type Down = Pick<CuePlace, 'verticalPx'> & { readonly row: number };

export function placeCue({ settings, lines }: Cue, asked: Placement, page: Page): CuePlace {
  const own: Partial<Record<string, string>> = Object.fromEntries(settings.map((setting) => setting.split(':')));
  // In vertical text the settings mean other things, and it is drawn across.
  const { line, position, align } = own.vertical ? ({} as typeof own) : own;
  const { column, leftPx, rightPx } = ownAcross(position, align, page) ?? askedAcross(asked, page);
  const { row, verticalPx } = ownDown(line, lines.length, page) ?? askedDown(asked, page);
  const whole = { leftPx: Math.round(leftPx), rightPx: Math.round(rightPx), verticalPx: Math.round(verticalPx) };
  return { alignment: 1 + 3 * row + column, ...whole };
}

function offsetPx(offset: Length | undefined, sidePx: number): number | undefined {
  return offset && ('px' in offset ? offset.px : offset.share * sidePx);
}

/** As for a layer, an offset counts from the edge that the gravity names. */
function askedAcross({ gravity = 'south', x }: Placement, { picture, sideMarginPx: marginPx }: Page): Across {
  const px = offsetPx(x, picture.widthPx);
  if (gravity.includes('west')) return { column: LEFT, leftPx: px ?? marginPx, rightPx: marginPx };
  if (gravity.includes('east')) return { column: RIGHT, leftPx: marginPx, rightPx: px ?? marginPx };
  const shift = 2 * (px ?? 0);
  return { column: CENTRE, leftPx: marginPx + Math.max(0, shift), rightPx: marginPx + Math.max(0, -shift) };
}

function askedDown({ gravity = 'south', y }: Placement, { picture, verticalMarginPx }: Page): Down {
  const px = offsetPx(y, picture.heightPx);
  const row = gravity.includes('north') ? TOP : gravity.includes('south') ? BOTTOM : MIDDLE;
  return { row, verticalPx: px ?? (row === MIDDLE ? 0 : verticalMarginPx) };
}

function ownAcross(position = '', align = '', { picture: { widthPx }, sideMarginPx }: Page): Across | undefined {
  const [share, column] = [Number.parseFloat(position) / 100, COLUMNS[align] ?? CENTRE];
  if (Number.isNaN(share))
    return column === CENTRE ? undefined : { column, leftPx: sideMarginPx, rightPx: sideMarginPx };
  const [before, after] = [share * widthPx - sideMarginPx, (1 - share) * widthPx - sideMarginPx];
  const fullPx = before + after;
  const roomPx = [after, 2 * Math.min(before, after), before][column] ?? fullPx;
  const boxPx = clamp(roomPx, LEAST_WIDTH_SHARE * widthPx, fullPx);
  const leftPx = sideMarginPx + clamp(before - (column / 2) * boxPx, 0, fullPx - boxPx);
  return { column, leftPx, rightPx: widthPx - leftPx - boxPx };
}

/** `line` is a count of lines from the top, or from the bottom if negative; or a share of the height and an anchor. */
function ownDown(line = '', lineCount: number, page: Page): Down | undefined {
  const { picture, verticalMarginPx: marginPx, lineHeightPx } = page;
  const [number, cuePx] = [Number.parseFloat(line), lineCount * lineHeightPx];
  if (Number.isNaN(number)) return undefined;
  const anchor = line.endsWith('end') ? 1 : line.endsWith('center') ? 0.5 : 0;
  const lowestPx = picture.heightPx - marginPx - cuePx;
  const byCount = number < 0 ? lowestPx + (number + 1) * lineHeightPx : marginPx + number * lineHeightPx;
  const wantedPx = line.includes('%') ? (number / 100) * picture.heightPx - anchor * cuePx : byCount;
  const abovePx = clamp(wantedPx, marginPx, lowestPx);
  const belowPx = picture.heightPx - abovePx - cuePx;
  // Lines that wrap then grow away from the nearer edge.
  return abovePx <= belowPx ? { row: TOP, verticalPx: abovePx } : { row: BOTTOM, verticalPx: belowPx };
}

/** The overrides that put an event in its place. libass has no margin for the middle row, which so needs a position. */
export function placeTags({ alignment, leftPx, rightPx, verticalPx }: CuePlace, { widthPx, heightPx }: Size): string {
  const [row, column] = [Math.floor((alignment - 1) / 3), (alignment - 1) % 3];
  const xPx = leftPx + (column / 2) * (widthPx - leftPx - rightPx);
  return `{\\an${alignment}${row === MIDDLE && verticalPx ? `\\pos(${xPx},${heightPx / 2 + verticalPx})` : ''}}`;
}
