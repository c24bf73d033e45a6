import { ClipwrightError } from '../errors/errors.ts';
import { type FileSource, type Step, sourceKey, sourcesOf } from './clip.ts';
import type { OutputFormat } from './formats.ts';
import { CODECS, chooseOutput, type FormatHints, type Output, type OutputKind } from './output.ts';
import { animationSteps, heardSteps, playedSteps, spriteSteps, stillSteps, waveformSteps } from './step-uses.ts';
import type { AskedSettings, ResultSettings, Transformation, WithProgram, WithSteps } from './transformation.ts';
import { type AudioCodec, type Encoding, isClear, type Rgba, type VideoCodec } from './values.ts';

interface RecipeSettings extends ResultSettings {
  readonly format: OutputFormat;
  readonly kind: OutputKind;
  /** An original with no picture gives its sound in this container, rather than an error. */
  readonly soundIfNoPicture?: true;
  /** With `info`: the output that is described. */
  readonly described?: Pick<RecipeSettings, 'kind' | 'format'>;
}

/** A transformation with its output decided, less every flag that this output has no use for. It can be planned. */
export type Recipe = RecipeSettings & WithSteps;
/** A recipe whose steps depend on the media. `resolveProgram` makes a `Recipe` of it. */
export type PendingRecipe = RecipeSettings & WithProgram;
/** What a URL comes to before anything is probed, and so what a job holds and a result is named by. */
export type AskedRecipe = Recipe | PendingRecipe;

/** The files that a recipe needs besides the original. A job holds each under its `sourceKey`. */
export function filesOf(recipe: (WithSteps | WithProgram) & Pick<ResultSettings, 'subtitleTracks'>): FileSource[] {
  const tracks = (recipe.subtitleTracks ?? []).map(({ source }) => source);
  const all = [...(recipe.program ? recipe.program.files : sourcesOf(recipe)), ...tracks];
  const files = all.filter((source) => source.kind !== 'text').filter(({ name }) => name);
  return [...new Map(files.map((source) => [sourceKey(source), source])).values()];
}

export function defaultCodecs(format: OutputFormat): { video?: VideoCodec['name']; audio?: AudioCodec } {
  return { video: CODECS[format]?.video[0], audio: CODECS[format]?.audio[0] };
}

/** Whether the output has no picture, whatever the original has. */
export function isSoundAlone({ kind, encoding }: Pick<RecipeSettings, 'kind' | 'encoding'>): boolean {
  return kind === 'audio' || encoding.videoCodec?.name === 'none';
}

/** Whether the URL asks for transparency, in an output that can hold it. */
export function keepsTransparency({
  backdrop,
  format,
  kind,
}: Pick<RecipeSettings, 'backdrop' | 'format' | 'kind'>): boolean {
  return isClear(backdrop) && ['png', 'webp', 'gif', 'avif', 'webm'].includes(format) && kind !== 'sprite';
}

export function toRecipe(asked: Transformation, hints: FormatHints): AskedRecipe {
  return hints.forImage ? imageRecipe(asked, hints) : recipeFor(asked, chooseOutput(asked, hints));
}

/** Under a path for images, a result that can hold transparency is made as though with `b_transparent`. */
function imageRecipe(asked: Transformation, given: FormatHints): AskedRecipe {
  const { originalExtension } = given;
  // With no extension in the URL, a GIF still moves, and a file of no known type is not taken for a video.
  const implied = originalExtension === 'gif' ? 'gif' : originalExtension ? undefined : 'png';
  const hints = { ...given, urlExtension: given.urlExtension ?? implied };
  const mayHaveAlpha = /^(png|webp|gif|avif)$/.test(originalExtension ?? 'png');
  const mayBeClear = mayHaveAlpha || (asked.steps?.some(makesTransparent) ?? true);
  const clear = { ...asked, backdrop: asked.backdrop ?? (mayBeClear ? CLEAR_WHITE : undefined) };
  const output = chooseOutput(clear, hints);
  return recipeFor(output.kind !== 'video' && keepsTransparency({ ...clear, ...output }) ? clear : asked, output);
}

const CLEAR_WHITE: Rgba = [255, 255, 255, 0];

function makesTransparent(step: Step): boolean {
  return step.kind === 'look'
    ? step.look.name === 'make_transparent'
    : ['round', 'rotate', 'opacity'].includes(step.kind);
}

export function recipeFor(asked: AskedSettings & WithSteps, output: Output): Recipe;
export function recipeFor(asked: Transformation, output: Output): AskedRecipe;
export function recipeFor(asked: Transformation, output: Output): AskedRecipe {
  const { kind, format, soundIfNoPicture } = output;
  if (kind === 'video' && asked.ladderTopPx) {
    throw new ClipwrightError('bad_flag', 'sp needs the extension .m3u8 or .mpd.');
  }
  if (format === 'm3u8' && asked.oldHls) {
    throw new ClipwrightError('unsupported', '"fl_hlsv3" is not supported: HLS comes in fragmented MP4 segments.');
  }
  const { ladderTopPx, leanLadder, subtitleTracks } = asked;
  const recipe: AskedRecipe = {
    format,
    kind,
    ...(asked.program ? { program: asked.program } : { steps: stepsFor(asked, kind) }),
    backdrop: kind === 'audio' ? undefined : asked.backdrop,
    encoding: checkedCodecs(encodingFor(asked, output), format),
    soundIfNoPicture,
    ...(kind === 'stream' && { ladderTopPx, leanLadder, subtitleTracks }),
  };
  if (isSoundAlone(recipe) && recipe.encoding.audioCodec === 'none') {
    throw new ClipwrightError('bad_flag', 'vc_none and ac_none conflict: together they leave nothing.');
  }
  if (keepsTransparency(recipe) && recipe.encoding.videoCodec?.name === 'av1') {
    throw new ClipwrightError('unsupported', '"vc_av1" is not supported with a transparent background: use vp9.');
  }
  return asked.info ? { ...recipe, kind: 'info', format: 'json', described: { kind, format } } : recipe;
}

function stepsFor(asked: AskedSettings & WithSteps, kind: OutputKind): Step[] {
  const { steps } = asked;
  if (kind === 'still') return asked.waveform ? waveformSteps(asked) : stillSteps(steps);
  if (kind === 'animation') return animationSteps(steps);
  if (kind === 'sprite') return spriteSteps(steps);
  return isSoundAlone({ ...asked, kind }) ? heardSteps(steps) : playedSteps(steps);
}

function encodingFor({ encoding, soundFileBitrate }: Transformation, output: Output): Encoding {
  const { kind, format, videoCodec } = output;
  const { lossy, progressive, sampling, delaySeconds, ...played } = encoding;
  const { quality, audioCodec, mono, sampleRate } = played;
  if (kind === 'video' || kind === 'stream') return { ...played, quality: quality ?? output.quality, videoCodec };
  if (kind === 'audio') return { quality, audioCodec, mono, sampleRate, bitrate: soundFileBitrate };
  return {
    quality: format === 'png' || format === 'vtt' || quality === 'good' ? undefined : quality,
    progressive: format === 'jpg' || format === 'png' ? progressive : undefined,
    lossy: format === 'gif' ? lossy : undefined,
    ...(kind === 'animation' && { sampling, delaySeconds }),
  };
}

function checkedCodecs(encoding: Encoding, format: OutputFormat): Encoding {
  const check = (flag: string, codec: string | undefined, allowed: readonly string[] | undefined): void => {
    if (!codec || !allowed || allowed.includes(codec)) return;
    const accepts = `which accepts ${allowed.join(', ')}`;
    throw new ClipwrightError('unsupported', `"${flag}_${codec}" is not supported in ${format}, ${accepts}.`);
  };
  check('vc', encoding.videoCodec?.name, CODECS[format]?.video);
  check('ac', encoding.audioCodec, CODECS[format]?.audio);
  return encoding;
}

/** Steps that keep nothing from the viewer. Any other, a new one included, is taken to hide or add something. */
const HARMLESS_STEPS: readonly Step['kind'][] = [
  ...(['turn', 'rotate', 'round', 'border'] as const),
  ...(['rate', 'speed', 'loop', 'reverse', 'boomerang', 'fade'] as const),
];

/** Whether the untouched original would show or sound something that this recipe keeps from the viewer. */
export function hidesSomething({ steps, encoding, program }: AskedRecipe): boolean {
  const isHarmless = (step: Step): boolean => {
    if (step.kind === 'resize') return step.mode !== 'crop' && !step.zoom;
    return step.kind === 'volume' ? step.gain >= 1 : HARMLESS_STEPS.includes(step.kind);
  };
  return program !== undefined || encoding.audioCodec === 'none' || !steps.every(isHarmless);
}
