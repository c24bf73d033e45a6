// Kinds of result that earlier releases made wrongly. Each adds its word to the name of such a result, so that it is
// made again while all others stay. A change that affects every result raises `ENCODER_REVISION` instead.
import type { Settings } from '../config/schema.ts';
import { splitKey } from '../originals/stored.ts';
import { allSteps, cropsByItself, type Step } from '../recipe/clip.ts';
import { mediaTypeOf } from '../recipe/formats.ts';
import { isSoundAlone, keepsTransparency } from '../recipe/recipe.ts';
import type { EncodeInputs } from '../render/prepare.ts';
import { effectsOf, mayCropByItself } from '../url/chain/program.ts';

/** A name is given before probing, so the container stands for the files that had the wrong track taken. */
const TYPES_WITH_SPARE_TRACKS = /matroska|mp2t|x-ms-(wmv|asf)/;

/** Absent for a result of none of these kinds. */
export function revisionsOf(
  { original, overlays, recipe }: EncodeInputs,
  { autoCrop }: Settings,
): string[] | undefined {
  const steps = recipe.program ? effectsOf(recipe.program) : allSteps(recipe);
  const has = (kind: Step['kind']): boolean => steps.some((step) => step.kind === kind);
  const types = [original, ...Object.values(overlays)].map(({ key }) => mediaTypeOf(splitKey(key).extension) ?? '');
  const reads = (kind: string): boolean => Object.keys(overlays).some((key) => key.startsWith(`${kind}:`));
  const kinds = {
    subtitles: reads('subtitles'),
    lut: reads('lut'),
    loop: has('loop') && types.some((type) => /^audio|ogg/.test(type)),
    volume: steps.some((step) => step.kind === 'volume' && (!('gain' in step) || step.gain > 1)),
    matte: steps.some(
      (step) => step.kind === 'transition' || ('transition' in step && Object.hasOwn(step.transition ?? {}, 'matte')),
    ),
    transparency:
      keepsTransparency(recipe) && (['webm', 'gif'].includes(recipe.format) || has('join') || Boolean(recipe.program)),
    follow:
      autoCrop === 'follow' &&
      (recipe.program ? mayCropByItself(recipe.program) : allSteps(recipe).some(cropsByItself)),
    soundStream: recipe.kind === 'stream' && isSoundAlone(recipe),
    tracks: types.some((type) => TYPES_WITH_SPARE_TRACKS.test(type)),
  };
  const words = Object.entries(kinds).flatMap(([word, applies]) => (applies ? word : []));
  return words.length > 0 ? words : undefined;
}
