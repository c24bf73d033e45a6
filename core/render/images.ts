// Makes the results that are not video or sound, and finishes what ffmpeg leaves undone in them.

import { readFile, rename, writeFile } from 'node:fs/promises';
import { imageQuality, needsImageLibrary } from '../ffmpeg/encoders/images.ts';
import { clearBetweenFrames } from '../images/gif-disposal.ts';
import { encodeImage } from '../images/library.ts';
import { clamp } from '../media/clamp.ts';
import { ORIGINAL } from '../plan/nodes.ts';
import { allNeeds, wholePicture } from '../plan/parts/needs.ts';
import type { Plan } from '../plan/plan.ts';
import type { Files } from './prepare.ts';
import { writeSprite } from './sprite.ts';
import type { Workspace } from './workspace.ts';

/** A frame's header: its position and size, then its duration in milliseconds, in three bytes. */
const WEBP_FRAME = { durationAt: 20, mostMs: 2 ** 24 - 1 };

/** A sprite, its cues or `fl_getinfo`'s JSON. Returns whether the plan was one of those. */
export async function writeDocument(workspace: Workspace, files: Files, plan: Plan, path: string): Promise<boolean> {
  if (plan.kind === 'info') await writeFile(path, JSON.stringify(infoOf(files, plan)));
  else if (plan.kind === 'sprite') await writeSprite(workspace, files, plan, path);
  else return false;
  if (plan.kind === 'sprite') await finishImage(plan, path);
  return true;
}

/** Does to an image what ffmpeg could not. Any other file is left alone. */
export async function finishImage(plan: Plan, path: string): Promise<void> {
  if (plan.format === 'gif' && plan.picture?.alpha) return writeFile(path, clearBetweenFrames(await readFile(path)));
  const { format, kind, picture } = plan;
  if (picture && kind === 'animation' && format === 'webp') await setWebpLength(path, picture.lastFrame[1]);
  if (!picture || !needsImageLibrary(plan) || (format !== 'jpg' && format !== 'png' && format !== 'avif')) return;
  await rename(path, `${path}.png`);
  await encodeImage(`${path}.png`, path, { format, quality: imageQuality(picture), progressive: picture.progressive });
}

/** ffmpeg does not tell libwebp when the last frame ends, so that frame gets the average of the others. */
async function setWebpLength(path: string, seconds: number): Promise<void> {
  const bytes = await readFile(path);
  let [last, beforeMs, lastMs] = [0, 0, 0];
  for (let at = 12; at + 8 <= bytes.length; at += 8 + 2 * Math.ceil(bytes.readUInt32LE(at + 4) / 2)) {
    if (bytes.toString('latin1', at, at + 4) !== 'ANMF') continue;
    last = at + WEBP_FRAME.durationAt;
    beforeMs += lastMs;
    lastMs = bytes.readUIntLE(last, 3);
  }
  if (last === 0) return;
  bytes.writeUIntLE(clamp(Math.round(seconds * 1000) - beforeMs, 20, WEBP_FRAME.mostMs), last, 3);
  await writeFile(path, bytes);
}

/** What `fl_getinfo` answers, in Cloudinary's names. */
function infoOf({ original }: Files, { facts, picture, sound, format, durationSeconds, input }: Plan): object {
  const [develop] = (picture ? [...allNeeds(wholePicture(picture.root))] : []).flatMap(({ node }) =>
    node.op === 'paint' && node.paint.op === 'develop' ? [node.paint] : [],
  );
  const crop = develop?.crop;
  const scores = input.analysis.activity?.[ORIGINAL]?.map(({ score }) => score);
  const rounded = (seconds: number): number => Number(seconds.toFixed(3));
  return {
    input: {
      width: facts.video?.display.widthPx,
      height: facts.video?.display.heightPx,
      bytes: original.sizeBytes,
      duration: facts.isImage ? undefined : rounded(facts.durationSeconds),
    },
    resize: crop && [{ x: crop.xPx, y: crop.yPx, width: crop.widthPx, height: crop.heightPx }],
    output: {
      format: input.recipe.described?.format ?? format,
      width: picture?.size.widthPx,
      height: picture?.size.heightPx,
      duration: sound || (picture?.frameCount ?? 0) > 1 ? rounded(durationSeconds) : undefined,
    },
    data: scores?.map((score) => rounded(score / Math.max(1, ...scores))),
  };
}
