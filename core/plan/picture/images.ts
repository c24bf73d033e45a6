// Which of a clip's frames a poster, an animation or a sheet of thumbnails shows.
import { clamp } from '../../media/clamp.ts';
import type { Facts } from '../../media/facts.ts';
import { firstWhere } from '../../media/frames.ts';
import type { Recipe } from '../../recipe/recipe.ts';
import type { PlannedClip } from '../clips/planned-clip.ts';
import type { PictureNode } from '../nodes.ts';
import { groupOf } from '../parts/parts.ts';
import type { SpritePlan } from '../plan.ts';
import * as retime from '../time/retime.ts';
import type { PictureTrack } from './track.ts';

/** Cloudinary's defaults for an animated image. A long one gets fewer frames a second rather than more frames. */
const ANIMATION = { rate: 10, frames: 400 };
/** Browsers stretch a shorter delay to 100 ms. */
const LEAST_DELAY_SECONDS = 0.02;
const SPRITE = { tilePx: 160, columns: 10, mostTiles: 100, leastTileSeconds: 1 };

/** A poster shows where its trims start, or the middle of what they keep. */
export function posterOf(
  clip: PictureNode,
  { steps }: Recipe,
  { seconds }: PlannedClip,
  autoSeconds?: number,
): PictureNode {
  const started = steps.some((step) => step.kind === 'page' || (step.kind === 'trim' && step.start));
  const moment = retime.cutAt(clip.frames, autoSeconds ?? (started ? 0 : seconds / 2));
  return retime.oneFrame(clip, clip.frames.indexAt(moment));
}

/** How often an animated image plays: as `e_loop` says, or else as the original does. 0 is for ever. */
export function playsOf({ steps }: Recipe, facts: Facts): number {
  const loop = steps.findLast((step) => step.kind === 'loop');
  if (!loop) return facts.plays ?? (facts.container === 'gif' ? 0 : 1);
  return loop.extraPlays === 'endless' ? 0 : loop.extraPlays + 1;
}

export function sampleAnimation(picture: PictureTrack, { steps, encoding }: Recipe, facts: Facts): void {
  const { sampling, delaySeconds } = encoding;
  const { endSeconds, frameSeconds, count } = picture.frames;
  const setRate = (perSecond: number): void => picture.retime((node) => retime.rate(node, perSecond));
  const ownFrames = facts.container === 'gif' || facts.plays !== undefined || steps.some(({ kind }) => kind === 'rate');
  const usual = Math.min(ANIMATION.rate, ANIMATION.frames / endSeconds);
  if (sampling)
    setRate('frames' in sampling ? Math.min(sampling.frames, count) / endSeconds : 1 / sampling.everySeconds);
  else if (!ownFrames && 1 / frameSeconds > usual) setRate(Math.max(usual, 1 / endSeconds));
  if (delaySeconds) picture.retime((node) => retime.pace(node, delaySeconds));
  if (picture.frames.shortestSeconds < LEAST_DELAY_SECONDS - 1e-6) setRate(1 / LEAST_DELAY_SECONDS);
}

/** Makes the picture as small as a tile, and lays out the sheet. */
export function layOutSprite(picture: PictureTrack, seconds: number): SpritePlan {
  const box = { px: SPRITE.tilePx };
  picture.shape({ kind: 'resize', mode: 'limit', width: box, height: box });
  const tiles = clamp(Math.round(seconds / SPRITE.leastTileSeconds), 1, SPRITE.mostTiles);
  const columns = Math.min(tiles, SPRITE.columns);
  return { columns, rows: Math.ceil(tiles / columns), tileSeconds: seconds / tiles };
}

/**
 * One frame for each tile. Where the tile's stretch has a keyframe that is taken, since it decodes by itself. Where
 * keyframes are further apart than tiles, one pass decodes less than a seek for each would.
 */
export function tilesOf(clip: PictureNode, seconds: number, { tileSeconds }: SpritePlan): PictureNode {
  const { frames } = clip;
  const count = Math.round(seconds / tileSeconds);
  const picks = Array.from({ length: count }, (_, tile) => {
    const [first, middle, last] = [0, 0.5, 0.999].map((share) => frames.indexAt((tile + share) * tileSeconds));
    return (
      keyframeIn(clip, first ?? 0, middle ?? 0) ?? keyframeIn(clip, middle ?? 0, last ?? 0) ?? { near: first ?? 0 }
    );
  });
  if (picks.filter((pick) => typeof pick !== 'number').length > 0.7 * count)
    return retime.rate(clip, 1 / tileSeconds, seconds);
  return retime.concat(picks.map((pick) => retime.oneFrame(clip, typeof pick === 'number' ? pick : pick.near)));
}

/** The last frame in a range at which decoding can start. */
function keyframeIn(clip: PictureNode, first: number, last: number): number | undefined {
  const group = groupOf(clip, last);
  if (first > 0 && groupOf(clip, first - 1) === group) return undefined;
  return firstWhere(first, last, (index) => groupOf(clip, index) === group);
}
