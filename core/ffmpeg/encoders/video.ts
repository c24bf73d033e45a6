import { clamp } from '../../media/clamp.ts';
import { SLACK_SECONDS } from '../../media/frames.ts';
import { framesIn } from '../../plan/parts/parts.ts';
import type { Part, PicturePlan } from '../../plan/plan.ts';
import { RGB_TO_BT709 } from '../colour/colour.ts';
import { decimal, TICKS_PER_SECOND } from '../graph.ts';
import type { Capabilities } from '../process/capabilities.ts';
import { crfOf, DEFAULT_CRF, qmaxArgs } from './quality.ts';
import { aomAv1, suitsSvt, svtAv1, vp8, vp9 } from './vpx.ts';

export interface EncoderOptions {
  readonly capabilities: Capabilities;
  /** One of x264's presets, in place of the tuning here. */
  readonly preset?: string;
  /** The stream will be joined to others, so its headers must not depend on its pictures. */
  readonly joinable?: boolean;
  /** Store frames in the order they are shown. */
  readonly inOrder?: boolean;
}

/** On top of `veryfast`. Looking further ahead wins back most of the quality that a quick search loses. */
const X264_TUNING = ['rc-lookahead=40', 'me=dia', 'subme=1', 'b-adapt=0'];
/** On top of `ultrafast`, the tools that save the most bytes for their time. */
const X264_QUICK = ['cabac=1', '8x8dct=1', 'bframes=3', 'deblock=0,0', 'mbtree=1', 'rc-lookahead=10', 'aq-mode=1'];
/** VP8 and Theora have no way to state another matrix. */
const knowsOnlyBt601 = ({ codec }: PicturePlan): boolean => codec?.name === 'vp8' || codec?.name === 'theora';

/** Brings BT.709 frames to the colours that the codec holds. */
export function colourFilters(picture: PicturePlan): string[] {
  // Frames with alpha are still RGB.
  if (picture.alpha && picture.codec)
    return [knowsOnlyBt601(picture) ? RGB_TO_BT709.replace('bt709', 'bt601') : RGB_TO_BT709, 'format=yuva420p'];
  return knowsOnlyBt601(picture) ? ['colorspace=all=bt709:iall=bt709:space=bt470bg:fast=1:range=tv:irange=tv'] : [];
}

export function videoEncoderArgs(picture: PicturePlan, options: EncoderOptions): string[] {
  const { codec, hdr, keyframeSeconds, frameSeconds } = picture;
  const av1 = suitsSvt(picture, options.capabilities) ? svtAv1 : aomAv1;
  const encoders = { h265: x265, vp8, vp9, av1, theora, prores } as Partial<Record<string, typeof x264>>;
  const sdrPixels = codec?.name === 'prores' ? 'yuv422p10le' : codec?.profile === 'high444' ? 'yuv444p' : 'yuv420p';
  const pixels = hdr ? 'yuv420p10le' : picture.alpha ? 'yuva420p' : sdrPixels;
  const matrix = hdr?.matrix ?? (knowsOnlyBt601(picture) ? 'bt470bg' : 'bt709');
  return [
    ...(encoders[codec?.name ?? ''] ?? x264)(picture, options),
    ...(keyframeSeconds ? ['-g', String(Math.max(1, Math.round(keyframeSeconds / frameSeconds)))] : []),
    ...['-pix_fmt', pixels, '-color_range', 'tv', '-colorspace', matrix],
    ...['-color_primaries', hdr?.primaries ?? 'bt709', '-color_trc', hdr?.transfer ?? 'bt709'],
  ];
}

/** A container learns how long the last frame lasts from its packet alone, and filters lose that on the way. */
export function frameLengthArgs(picture: PicturePlan, part?: Part): string[] {
  const { frames } = picture.root;
  const { end } = framesIn(picture, part);
  const [appears, ends] = [end - 1, end].map((index) => decimal(frames.timeAt(index) - (part?.startSeconds ?? 0)));
  const usual = `${Math.max(1, Math.round(frames.frameSeconds * TICKS_PER_SECOND))}/${TICKS_PER_SECOND}`;
  const last = `max(${ends}-PTS*TB\\,0.001)`;
  const seconds = frames.even ? usual : `if(gte(PTS*TB+${SLACK_SECONDS}\\,${appears})\\,${last}\\,${usual})`;
  return ['-bsf:v', `setts=pts=PTS:dts=DTS:duration=round(${seconds}/TB)`];
}

/** Keeps 29.97 and its kin exact. */
function asFraction(perSecond: number): string {
  const whole = Math.round(perSecond * 1.001);
  const isNtsc = Math.abs(perSecond * 1.001 - whole) < 1e-4 * whole;
  return isNtsc ? `${whole * 1000}/1001` : `${Math.max(1, Math.round(perSecond * 1000))}/1000`;
}

function rateControl({ bitrate }: PicturePlan, crf: number, joinable = false): string[] {
  if (!bitrate) return ['-crf', crf.toFixed(1)];
  const bits = String(bitrate.bitsPerSecond);
  const target = bitrate.constant ? ['-b:v', bits, '-minrate', bits] : ['-crf', crf.toFixed(1)];
  // The buffer starts half full, so that a short clip keeps close to the ceiling too. That would starve the keyframe
  // that opens every part.
  const opening = Math.round(bitrate.bitsPerSecond * (joinable ? 0.9 : 0.5));
  return [...target, '-maxrate', bits, '-bufsize', bits, '-rc_init_occupancy', String(opening)];
}

/** The timestamps' clock is no guide to the frame rate, which decides the level and the rate control. */
const rateHint = ({ frameSeconds }: PicturePlan): string => `fps=${asFraction(clamp(1 / frameSeconds, 1, 240))}`;

function x264(picture: PicturePlan, { preset, joinable, inOrder }: EncoderOptions): string[] {
  const { codec, bitrate, quality } = picture;
  const [base, tuning] = codec?.quick ? ['ultrafast', X264_QUICK] : ['veryfast', X264_TUNING];
  const params = [
    rateHint(picture),
    ...(preset ? [] : tuning),
    ...(inOrder ? ['bframes=0'] : []),
    ...(joinable ? ['stitchable=1'] : []),
    ...(bitrate?.constant ? ['filler=1'] : []),
  ];
  return [
    ...['-c:v', 'libx264', '-preset', preset ?? base, '-x264-params', params.join(':')],
    ...(codec?.profile ? ['-profile:v', codec.profile] : []),
    ...(codec?.level ? ['-level:v', codec.level.toFixed(1)] : []),
    ...rateControl(picture, crfOf(quality), joinable),
    ...qmaxArgs(picture, 51),
  ];
}

function x265(picture: PicturePlan, { inOrder }: EncoderOptions): string[] {
  const params = [rateHint(picture), 'log-level=error', 'info=0', 'open-gop=0'];
  if (picture.qmax) params.push(`qpmax=${qmaxArgs(picture, 51)[1]}`);
  if (inOrder) params.push('bframes=0');
  // x265 refuses a picture smaller than its coding block.
  if (Math.min(picture.size.widthPx, picture.size.heightPx) < 64) params.push('ctu=16');
  return [
    ...['-c:v', 'libx265', '-preset', 'superfast', '-x265-params', params.join(':')],
    ...rateControl(picture, Math.min(51, crfOf(picture.quality) + 2)),
  ];
}

/** Ogg counts frames rather than time them, so the encoder's clock is the frame rate. */
function theora({ bitrate, quality, frameSeconds }: PicturePlan): string[] {
  const [frames, seconds] = asFraction(1 / frameSeconds).split('/');
  const rate = bitrate
    ? ['-b:v', String(bitrate.bitsPerSecond)]
    : ['-q:v', clamp(7 - (crfOf(quality) - DEFAULT_CRF) / 3, 0, 10).toFixed(1)];
  return ['-c:v', 'libtheora', '-enc_time_base:v', `${seconds}/${frames}`, ...rate];
}

/** Proxy, LT, Standard or HQ. */
function prores({ quality }: PicturePlan): string[] {
  return ['-c:v', 'prores', '-profile:v', String(clamp(Math.round(2 - (crfOf(quality) - DEFAULT_CRF) / 4), 0, 3))];
}
