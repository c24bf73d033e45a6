// ffmpeg applies one table whose input runs from 0 to 1. Whatever more a .cube asks for is worked into such a table here.
import { clamp } from '../media/clamp.ts';

/** Red, green and blue. */
export type Levels = readonly number[];

export interface ColourTable {
  readonly dimensions: 1 | 3;
  /** Points along each side. */
  readonly size: number;
  /** Red changes fastest. */
  readonly points: readonly Levels[];
}

/** A table as a file has it, with the inputs that its first and its last point stand for. */
export interface TableStage extends ColourTable {
  readonly lows: Levels;
  readonly highs: Levels;
}

/** In video range, black is 64 and white 940 of 1023. */
const VIDEO = { black: 64 / 1023, span: 876 / 1023 };
const SAMPLED_SIZE = { 1: 1024, 3: 65 } as const;

/** One table that does what the stages do in turn. `videoRange` says which of their ends are in video range. */
export function combined(stages: readonly TableStage[], videoRange: { in: boolean; out: boolean }): ColourTable {
  const toFull = (levels: Levels): Levels =>
    videoRange.out ? levels.map((level) => (level - VIDEO.black) / VIDEO.span) : levels;
  const [first, second] = stages;
  if (first && !second && !videoRange.in && first.lows.every((low, at) => low === 0 && first.highs[at] === 1))
    return { ...first, points: first.points.map(toFull) };
  const dimensions = stages.at(-1)?.dimensions ?? 3;
  const size = SAMPLED_SIZE[dimensions];
  const points = Array.from({ length: size ** dimensions }, (_, at) => {
    const shares = stridesOf({ dimensions, size }).map((stride) => (Math.floor(at / stride) % size) / (size - 1));
    const input: Levels = videoRange.in ? shares.map((share) => VIDEO.black + share * VIDEO.span) : shares;
    return toFull(stages.reduce(lookUp, input));
  });
  return { dimensions, size, points };
}

/** How many points lie between neighbours in red, in green and in blue. */
function stridesOf({ dimensions, size }: Omit<ColourTable, 'points'>): Levels {
  return dimensions === 1 ? [1, 1, 1] : [1, size, size ** 2];
}

function lookUp(input: Levels, stage: TableStage): Levels {
  const { dimensions, size, points, lows, highs } = stage;
  const axes = stridesOf(stage).map((stride, channel) => {
    const low = lows[channel] ?? 0;
    const share = ((input[channel] ?? 0) - low) / ((highs[channel] ?? 1) - low);
    const place = clamp(share, 0, 1) * (size - 1);
    const index = Math.min(Math.floor(place), size - 2);
    return { stride, start: index * stride, past: place - index };
  });
  const rise = (from: number, stride: number, channel: number): number =>
    (points[from + stride]?.[channel] ?? 0) - (points[from]?.[channel] ?? 0);
  if (dimensions === 1)
    return axes.map(({ start, past }, channel) => (points[start]?.[channel] ?? 0) + past * rise(start, 1, channel));
  // Tetrahedral, as ffmpeg does it: a walk along the cell's edges, taking the axis with the furthest to go first.
  let at = axes.reduce((sum, { start }) => sum + start, 0);
  let levels = points[at] ?? [];
  for (const { stride, past } of axes.sort((a, b) => b.past - a.past)) {
    levels = levels.map((level, channel) => level + past * rise(at, stride, channel));
    at += stride;
  }
  return levels;
}
