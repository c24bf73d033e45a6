// Scans blocks of a source for cuts, faces and interest. A block comes out the same whichever others are scanned with it.
import type { Toolchain } from '../../ffmpeg/process/process.ts';
import type { OpenSource } from '../../ffmpeg/sources/inputs.ts';
import { type ScannedFrames, scanFrames } from '../../ffmpeg/sources/scanning.ts';
import type { Size } from '../../media/facts.ts';
import {
  BLOCK_SECONDS,
  type Block,
  blockAt,
  SAMPLES_PER_SECOND,
  type SampledFrame,
  type SeenFace,
} from '../../plan/follow/sightings.ts';
import { areaOf, fitFactor, scaled, wholeSize } from '../../plan/picture/geometry.ts';
import { type FrameRange, type Frames, framesOfSource } from '../../plan/time/frames.ts';
import { interestProfiles, SIDE_PX } from '../analysis/frame-scores.ts';
import { CUT_REACH_FRAMES, cutsIn } from './cuts.ts';
import { type Detection, loadDetector, type RgbPicture } from './detector.ts';
import { type Effort, findAgain, searchFaces } from './search.ts';

/** Faces are looked for in frames that are scaled to fit this box. */
const SEARCHED: Size = { widthPx: 640, heightPx: 640 };
/** Motion is measured between a sampled frame and the one this much later. */
const MOTION_FRAMES = 2;

export interface Scanning {
  readonly tools: Toolchain;
  readonly source: OpenSource;
  readonly quarters: number;
  readonly scratchPath: string;
}

interface Moment {
  readonly seconds: number;
  readonly index: number;
}

/** @param numbers of consecutive blocks, which begin before the source ends. */
export async function scanBlocks(scanning: Scanning, numbers: readonly number[]): Promise<Block[]> {
  const { tools, source, quarters, scratchPath } = scanning;
  const { video } = source.facts;
  if (!video) throw new Error('The source has no picture');
  const frames = framesOfSource(video.timeline);
  const indexes = [...new Set(numbers.flatMap((number) => momentsIn(frames, number)).map(({ index }) => index))];
  const size = wholeSize(scaled(video.display, fitFactor(video.display, SEARCHED)));
  const range = framesAround(frames, Math.min(...numbers), Math.max(...numbers));
  const scan = { source, range, greySidePx: SIDE_PX, colour: { indexes, size }, scratchPath };
  return scanFrames(tools, scan, async (scanned) => {
    await loadDetector();
    const blocks: Block[] = [];
    for (const number of numbers) blocks.push(await scanBlock({ frames, scanned, size, quarters }, number));
    return blocks;
  });
}

async function scanBlock(
  { frames, scanned, size, quarters }: { frames: Frames; scanned: ScannedFrames; size: Size; quarters: number },
  number: number,
): Promise<Block> {
  const range = framesAround(frames, number, number);
  const greys = await scanned.greysOf(range);
  const cuts = cutsIn(greys).map((nth) => range.first + nth);
  const isCutBetween = (from: number, to: number): boolean => cuts.some((cut) => cut > from && cut <= to);
  const interestAt = (index: number): SampledFrame['interest'] => {
    const end = index + 1 + (isCutBetween(index, index + MOTION_FRAMES) ? 0 : MOTION_FRAMES);
    return interestProfiles(greys.slice(index - range.first, end - range.first));
  };
  // A frame that the source lacks is black. The encode will correct its facts.
  const pictureAt = async (index: number): Promise<RgbPicture> => ({
    ...size,
    rgb: (await scanned.colourOf(index)) ?? new Uint8Array(3 * areaOf(size)),
  });
  const moments = momentsIn(frames, number);
  const samples: SampledFrame[] = [];
  let faces: Detection[] = [];
  let lastSeen: Detection[] = [];
  for (const [nth, { seconds, index }] of moments.entries()) {
    const before = moments[nth - 1]?.index;
    const opens = before === undefined || isCutBetween(before, index);
    const effort = frames.count === 1 ? 'thorough' : opens ? 'survey' : nth % 2 === 0 ? 'glance' : undefined;
    if (opens || faces.length > 0) lastSeen = opens ? [] : faces;
    if (index !== before) faces = await facesIn(await pictureAt(index), lastSeen, effort, quarters);
    const interest = faces.length === 0 ? interestAt(index) : undefined;
    samples.push({ seconds, faces: faces.map((face) => inShares(face, size)), interest });
  }
  return { cuts: cuts.map((index) => frames.timeAt(index)).filter((seconds) => blockAt(seconds) === number), samples };
}

/** The frames of some blocks, and enough on either side to tell a cut at their edges. */
function framesAround(frames: Frames, firstBlock: number, lastBlock: number): FrameRange {
  const margin = CUT_REACH_FRAMES + 1;
  return {
    first: Math.max(0, frames.indexAt(firstBlock * BLOCK_SECONDS) - margin),
    end: Math.min(frames.count, frames.indexAt((lastBlock + 1) * BLOCK_SECONDS) + margin + MOTION_FRAMES),
  };
}

function momentsIn(frames: Frames, block: number): Moment[] {
  const count = BLOCK_SECONDS * SAMPLES_PER_SECOND;
  return Array.from({ length: count }, (_, nth) => (block * count + nth) / SAMPLES_PER_SECOND)
    .filter((seconds, nth) => nth === 0 || seconds < frames.endSeconds)
    .map((seconds) => ({ seconds, index: frames.indexAt(seconds) }));
}

/** Known faces are cheap to find again. While they are lost, each picture gets at least a glance. */
async function facesIn(
  picture: RgbPicture,
  known: readonly Detection[],
  effort: Effort | undefined,
  quarters: number,
): Promise<Detection[]> {
  const again = await findAgain(picture, known);
  if (again.length > 0 || (!effort && known.length === 0)) return again;
  return searchFaces(picture, effort ?? 'glance', quarters);
}

function inShares({ xPx, yPx, sidePx, score }: Detection, { widthPx, heightPx }: Size): SeenFace {
  const short = (share: number): number => Number(share.toPrecision(4));
  return {
    centre: [short(xPx / widthPx), short(yPx / heightPx)],
    size: [short(sidePx / widthPx), short(sidePx / heightPx)],
    score: short(score),
  };
}
