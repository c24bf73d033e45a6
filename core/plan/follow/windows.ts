// The window of a crop that follows, in each frame, and what must have been seen to know it.
import { clamp } from '../../media/clamp.ts';
import type { Size } from '../../media/facts.ts';
import type { Follow, NodeOf, PictureNode, Rect } from '../nodes.ts';
import { allNeeds, type Need } from '../parts/needs.ts';
import { fitFactor, scaled, wholeSize } from '../picture/geometry.ts';
import { blocksAround, cameraPath, shotAround } from './camera.ts';
import { centreFor, closeUpFactor, type Lens } from './framing.ts';
import {
  boundsWithin,
  type CropAt,
  downInSource,
  footageOf,
  type Origin,
  pointInPicture,
  sizeInSource,
  traceFrame,
} from './origins.ts';
import { chooseGroup, groupAt, peopleIn } from './people.ts';
import {
  BLOCK_SECONDS,
  type Blocks,
  type Footage,
  footageName,
  type Pair,
  pairOf,
  type Sightings,
} from './sightings.ts';

export function followOf(node: PictureNode): Follow | undefined {
  return node.op === 'paint' && 'follow' in node.paint ? node.paint.follow : undefined;
}

const plannedCrop = ({ paint }: NodeOf<'paint'>): Rect | undefined => ('crop' in paint ? paint.crop : undefined);

/** The numbers of the blocks that these frames depend on, for each source. Some may lie beyond its end. */
export function blocksWanted(wanted: Need<PictureNode>): (Footage & { readonly numbers: Set<number> })[] {
  const sources = new Map<string, Footage & { numbers: Set<number> }>();
  for (const { node, first, end } of allNeeds(wanted)) {
    for (let index = first; node.op === 'paint' && followOf(node) && index < end; index++) {
      const origin = traceFrame(node.from, index, plannedCrop);
      if (!origin) continue;
      const footage = footageOf(origin);
      const source = sources.get(footageName(footage)) ?? { ...footage, numbers: new Set() };
      sources.set(footageName(footage), source);
      const [from, to] = blocksAround(origin.seconds);
      for (let number = from; number <= to; number++) source.numbers.add(number);
    }
  }
  return [...sources.values()];
}

/** Gives the crop of any node in any of its frames. All the windows of one node have one size. */
export function cropsFrom(sightings: Sightings | undefined): CropAt {
  const paths = new Map<string, (seconds: number) => Pair>();
  const cropAt: CropAt = (node, index) => {
    const [crop, follow] = [plannedCrop(node), followOf(node)];
    const origin = follow && traceFrame(node.from, index, cropAt);
    if (!crop || !follow || !origin) return crop;
    const name = footageName(footageOf(origin));
    const blocks = sightings?.get(name);
    if (!blocks) throw new Error(`${JSON.stringify(origin.key)} was not scanned`);
    const lens = lensOf(origin, follow);
    const closeUp = closeUpOf(blocks, origin, follow, lens);
    if (closeUp) return closeUp;
    const pathName = JSON.stringify([name, lens]);
    const path = paths.get(pathName) ?? cameraPath(blocks, lens);
    paths.set(pathName, path);
    return windowAround(origin, path(origin.seconds), crop, follow.within);
  };
  return cropAt;
}

function lensOf(origin: Origin, { window, within }: Follow): Lens {
  // Rounding makes one lens of those that differ only by the errors of arithmetic.
  const tidy = (pair: Pair): Pair => pairOf((axis) => Number(pair[axis].toFixed(6)));
  const { centre, size } = boundsWithin(origin, within);
  const bounds = { centre: tidy(centre), size: tidy(size) };
  return { window: tidy(sizeInSource(origin, window)), bounds, down: downInSource(origin) };
}

function windowAround(origin: Origin, centre: Pair, { widthPx, heightPx }: Size, within: Rect): Rect {
  const { xPx, yPx } = pointInPicture(origin, centre);
  return {
    xPx: Math.round(clamp(xPx - widthPx / 2, within.xPx, within.xPx + within.widthPx - widthPx)),
    yPx: Math.round(clamp(yPx - heightPx / 2, within.yPx, within.yPx + within.heightPx - heightPx)),
    widthPx,
    heightPx,
  };
}

/** An avatar's window, which is sized by the face. Absent where there is none. */
function closeUpOf(blocks: Blocks, origin: Origin, { closeUp, window, within }: Follow, lens: Lens): Rect | undefined {
  if (!closeUp) return undefined;
  const { seconds } = origin;
  const horizon = seconds + BLOCK_SECONDS / 2;
  const people = peopleIn(shotAround(blocks, seconds, lens).samples);
  const widest = fitFactor(window, within);
  const room = pairOf((axis) => (closeUp.of === 'faces' ? widest * lens.window[axis] : 0));
  const group = chooseGroup(people, [seconds, horizon], room, []);
  if (group.length === 0) return undefined;
  const faces = groupAt(group, seconds, horizon);
  const factor = Math.min(
    widest,
    closeUpFactor(lens, faces, groupAt(group.slice(0, 1), seconds, horizon)) / closeUp.zoom,
  );
  const centre = centreFor({ ...lens, window: pairOf((axis) => factor * lens.window[axis]) }, faces);
  const { widthPx, heightPx } = wholeSize(scaled(window, factor));
  return windowAround(origin, centre, { widthPx: Math.max(2, widthPx), heightPx: Math.max(2, heightPx) }, within);
}
