import { ClipwrightError } from '../errors/errors.ts';
import { clamp } from '../media/clamp.ts';
import type { Facts, Size } from '../media/facts.ts';
import { COPYABLE_DELAY_SECONDS, SLACK_SECONDS } from '../media/frames.ts';
import type { Clip, Step } from '../recipe/clip.ts';
import { type AskedRecipe, defaultCodecs, isSoundAlone, keepsTransparency, type Recipe } from '../recipe/recipe.ts';
import { isClear, type Rgba } from '../recipe/values.ts';
import { resolveProgram } from '../url/chain/compile.ts';
import { planClip } from './clips/clip.ts';
import { type Context, keepMoving, type PlannedClip } from './clips/planned-clip.ts';
import { checkCost, checkLength } from './cost/limits.ts';
import type { PictureNode } from './nodes.ts';
import { sameSize } from './picture/geometry.ts';
import { layOutSprite, playsOf, posterOf, sampleAnimation, tilesOf } from './picture/images.ts';
import { BLACK, type Canvas, flattened } from './picture/track.ts';
import type { PicturePlan, Plan, PlanInput, PlanRules } from './plan.ts';
import { chooseSound, planSound } from './sound/sound.ts';
import * as retime from './time/retime.ts';

/** Transparent GIFs and images are drawn for a light page, and their edges show a halo on anything else. */
const PAGE_WHITE: Rgba = [255, 255, 255];
const FFMPEG_NAMES: Readonly<Record<string, string>> = { h265: 'hevc' };
/** A segment can only start on a frame, so a stream repeats one that stays longer. Apple allows no higher rate. */
const STREAM = { longestFrameSeconds: 0.5, mostRate: 60.5 };
/** x264 gives up below about this many bits a second for each of its blocks. */
const LEAST_BIT_RATE = { bitsPerSecond: 8000, perBlock: 0.4 };

/** Works out one encode from flags and facts. It reads nothing and runs nothing. */
export function makePlan(given: PlanInput, rules: PlanRules): Plan {
  const input = { ...given, recipe: usable(given.recipe, given.facts) };
  const { recipe, facts, analysis } = input;
  const { format, kind } = recipe;
  const choice = chooseSound(input);
  const steps = kind === 'animation' ? recipe.steps.filter((step) => step.kind !== 'loop') : recipe.steps;
  const planned = planClip({ steps }, contextOf(input, rules));
  if (isSoundAlone(recipe) && !planned.sound)
    throw new ClipwrightError('unusable_media', 'The original has no audio track.');

  const { picture: track } = planned;
  if (kind === 'stream') fitForStream(planned);
  // Ogg can only hold frames that are evenly spaced.
  if (format === 'ogv' && track && !track.frames.even) track.retime(retime.steadied);
  if (kind === 'animation' && track) sampleAnimation(track, recipe, facts);
  const sprite = kind === 'sprite' && track ? layOutSprite(track, planned.seconds) : undefined;
  checkLength(planned.seconds, track?.frames.count ?? 0, rules);
  const { backdrop = BLACK, pixels = 'gbrp' } = track?.canvas ?? {};
  const clear = keepsTransparency({ ...recipe, backdrop });
  const clip = track && (clear ? track.render() : flattened(track.render(), backdrop, pixels));
  const poster = clip && kind === 'still' ? posterOf(clip, recipe, planned, analysis.posterSeconds) : undefined;
  const root = clip && sprite ? tilesOf(clip, planned.seconds, sprite) : (poster ?? clip);

  const plan: Plan = {
    format: given.recipe.format,
    kind: given.recipe.kind === 'info' ? 'info' : kind,
    facts,
    durationSeconds: kind === 'animation' && clip ? clip.frames.endSeconds : planned.seconds,
    picture: clip && root && planPicture(recipe, facts, root, clip),
    sound: planned.sound && planSound(input, choice, planned.sound),
    plays: playsOf(recipe, facts),
    sprite,
    input: given,
    portion: {},
  };
  checkCost(plan, rules);
  return plan;
}

/** Works out a recipe's program, if it has one, from the facts about its files. */
export function resolveRecipe(asked: AskedRecipe, known: Omit<PlanInput, 'recipe'>, rules: PlanRules): Recipe {
  return resolveProgram(asked, (clip) =>
    measureClip(clip, { ...known, recipe: { ...asked, program: undefined, steps: [] } }, rules),
  );
}

/** The size and length of a clip as far as it goes, for the expressions that follow it. */
function measureClip(clip: Clip, input: PlanInput, rules: PlanRules): Size & { readonly seconds: number } {
  const canvas = { pixels: 'gbrp', even: false, keepsAlpha: false } as const;
  const { picture, seconds } = planClip(clip, { ...contextOf(input, rules), canvas });
  return {
    widthPx: Math.round(picture?.size.widthPx ?? 0),
    heightPx: Math.round(picture?.size.heightPx ?? 0),
    seconds,
  };
}

/** The recipe for what this original can give. */
function usable(asked: Recipe, { video, isImage }: Facts): Recipe {
  const recipe = { ...asked, ...asked.described };
  const { kind, steps, encoding } = recipe;
  if (isSoundAlone(recipe) || steps.some((step) => step.kind === 'waveform')) return recipe;
  if (!video && recipe.soundIfNoPicture)
    return { ...recipe, kind: 'audio', encoding: { ...encoding, videoCodec: undefined } };
  if (!video && kind === 'stream') return recipe;
  if (!video) throw new ClipwrightError('unusable_media', 'The original has no video track, only audio.');
  if (isImage && (kind === 'video' || kind === 'stream')) {
    throw new ClipwrightError('unusable_media', 'The original is a still image, not a video.');
  }
  return recipe;
}

function contextOf(input: PlanInput, rules: PlanRules): Context {
  const { kind, encoding } = input.recipe;
  const moving = kind === 'video' || kind === 'stream';
  return {
    input,
    rules,
    canvas: isSoundAlone(input.recipe) ? undefined : canvasOf(input, moving),
    heard: (moving || kind === 'audio') && encoding.audioCodec !== 'none',
    sampleRate: chooseSound(input).sampleRate,
    still: { seconds: 1, frameSeconds: 1 },
  };
}

function canvasOf({ recipe, facts }: PlanInput, moving: boolean): Canvas {
  const { steps, encoding, kind } = recipe;
  const drawn = facts.container === 'gif' || facts.isImage || facts.plays !== undefined;
  const waveform = steps.findLast((step) => step.kind === 'waveform');
  const backdrop = recipe.backdrop ?? waveform?.background ?? (drawn ? PAGE_WHITE : undefined);
  const wantsHdr = encoding.keepHdr && encoding.videoCodec?.name === 'h265' && !facts.video?.hasAlpha;
  const hdr = wantsHdr && facts.video?.colour.transfer !== 'bt709' && steps.every(leavesColours);
  return {
    pixels: !moving ? 'gbrp' : hdr ? 'hdr' : 'yuv420p',
    even: moving || kind === 'animation',
    keepsAlpha:
      (isClear(backdrop) && !moving) ||
      keepsTransparency(recipe) ||
      steps.some((step) => step.kind === 'layer' && step.under),
    backdrop,
  };
}

/** Whatever draws or mixes colours does so in SDR. */
function leavesColours(step: Step): boolean {
  if (step.kind === 'resize') return !step.mode.endsWith('pad');
  return ['turn', 'trim', 'rate', 'speed', 'volume', 'loop', 'reverse', 'boomerang', 'preview'].includes(step.kind);
}

function fitForStream(planned: PlannedClip): void {
  keepMoving(planned, STREAM.longestFrameSeconds);
  if (1 / (planned.picture?.frames.frameSeconds ?? 1) > STREAM.mostRate) planned.picture?.retime(retime.steadied);
}

function planPicture(
  { kind, format, encoding }: Recipe,
  facts: Facts,
  root: PictureNode,
  clip: PictureNode,
): PicturePlan {
  const { quality, bitrate, videoCodec, keyframeSeconds, qmax, lossy, progressive } = encoding;
  const { size, frames } = root;
  const name = defaultCodecs(format).video;
  const codec = videoCodec ?? (name && { name });
  const sameCodec = codec && (FFMPEG_NAMES[codec.name] ?? codec.name) === facts.video?.codec;
  const tuned = bitrate || keyframeSeconds || qmax || codec?.profile || codec?.level || codec?.noBFrames;
  const copyable = Boolean(kind === 'video' && sameCodec && !tuned && changesNothing(root) && canCopyPicture(facts));
  const blocksPerSecond = (Math.ceil(size.widthPx / 16) * Math.ceil(size.heightPx / 16)) / frames.frameSeconds;
  const leastBits = Math.ceil(Math.max(LEAST_BIT_RATE.bitsPerSecond, LEAST_BIT_RATE.perBlock * blocksPerSecond));
  return {
    root,
    clip,
    copy: copyable && !quality,
    copyIfSmaller: copyable && typeof quality === 'string',
    size,
    frameCount: frames.count,
    frameSeconds: frames.frameSeconds,
    lastFrame: [frames.timeAt(frames.count - 1), frames.endSeconds],
    codec,
    quality: quality ?? 'good',
    bitrate: bitrate && { ...bitrate, bitsPerSecond: clamp(bitrate.bitsPerSecond, leastBits, Number.MAX_SAFE_INTEGER) },
    keyframeSeconds,
    qmax,
    lossy,
    progressive,
    alpha: ((kind === 'video' || kind === 'animation') && root.pixels === 'gbrap') || undefined,
    hdr: root.pixels === 'hdr' ? facts.video?.colour : undefined,
  };
}

/** Whether the original's frames are already what an encode would give, in a form that every browser plays. */
function changesNothing(root: PictureNode): boolean {
  if (root.op !== 'paint' || root.paint.op !== 'develop' || root.from.op !== 'source') return false;
  const { frame, pixelFormat, colour, hasAlpha } = root.paint.video;
  const plain = pixelFormat === 'yuv420p' && colour.transfer === 'bt709' && colour.primaries === 'bt709';
  return plain && !colour.fullRange && !hasAlpha && !root.paint.crop && sameSize(root.size, frame);
}

/** Whether the picture's packets, as they stand, give the right frames at the right times and size. */
function canCopyPicture({ video }: Facts): boolean {
  if (!video) return false;
  const { frame, display, timeline } = video;
  // Otherwise an edit list hides frames, which a copy would carry along.
  const [keyframe = Number.POSITIVE_INFINITY] = timeline.keyframes ?? [timeline.firstSeconds];
  const opensOnKeyframe = keyframe <= timeline.firstSeconds + SLACK_SECONDS;
  const squarePixels = frame.widthPx === display.widthPx && frame.heightPx === display.heightPx;
  const asShown = squarePixels && !video.aperture && !video.reoriented && video.interlaced === 'no';
  const onTime =
    timeline.timestamps === 'exact' && !video.clockJumps && timeline.firstSeconds <= COPYABLE_DELAY_SECONDS;
  return onTime && opensOnKeyframe && asShown && !video.mustEncode;
}
