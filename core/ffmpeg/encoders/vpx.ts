// VP8, VP9 and AV1.
import { clamp } from '../../media/clamp.ts';
import { areaOf } from '../../plan/picture/geometry.ts';
import type { PicturePlan } from '../../plan/plan.ts';
import type { Capabilities } from '../process/capabilities.ts';
import { crfOf, DEFAULT_CRF, qmaxArgs } from './quality.ts';

/** Brings the quality that a URL asks for to this scale. @param defaultCrf what `q_auto` is on it. */
function scaledCrf({ quality }: PicturePlan, defaultCrf: number): number {
  return Math.round(clamp(defaultCrf + 1.5 * (crfOf(quality) - DEFAULT_CRF), 4, 63));
}

/**
 * Where a refinement's trial starts, and how far it may go. SSIM overlooks what a coarser setting does to flat and
 * dark areas, and a finer one is no smaller than H.264.
 */
export function refinedCrfs(picture: PicturePlan): { finest: number; usual: number; coarsest: number } {
  return { finest: scaledCrf(picture, 14), usual: scaledCrf(picture, 40), coarsest: scaledCrf(picture, 48) };
}

/** libvpx and libaom take a ceiling as the bit rate beside a quality. */
function vpxRateControl(picture: PicturePlan, defaultCrf: number, openBits = 0): string[] {
  const { bitrate, codec } = picture;
  const coarsest = Number(qmaxArgs(picture, 63)[1] ?? 63);
  const crf = String(clamp(codec?.refinedCrf ?? scaledCrf(picture, defaultCrf), 4, coarsest));
  if (!bitrate) return ['-crf', crf, '-b:v', String(openBits), ...qmaxArgs(picture, 63)];
  const bits = String(bitrate.bitsPerSecond);
  const buffer = ['-maxrate', bits, '-bufsize', bits, ...qmaxArgs(picture, 63)];
  if (bitrate.constant) return ['-b:v', bits, '-minrate', bits, ...buffer];
  return ['-crf', crf, '-b:v', String(Math.round(bitrate.bitsPerSecond * 0.85)), ...buffer];
}

const keyframeEvery = ({ frameSeconds, keyframeSeconds }: PicturePlan): string[] =>
  keyframeSeconds ? [] : ['-g', String(Math.round(clamp(8 / frameSeconds, 8, 480)))];

/**
 * Only with a first pass does libvpx plan its reference frames, without which VP9 is no smaller than H.264. It saves
 * libaom another 6% or so. Under a bit rate, though, two passes can stay at a third of what is allowed.
 */
export function takesTwoPasses(picture: PicturePlan, capabilities: Capabilities): boolean {
  const { codec } = picture;
  return (
    mayPlanAhead(picture) &&
    (codec?.name === 'vp9' || (codec?.refinedCrf !== undefined && !suitsSvt(picture, capabilities)))
  );
}

/** Alpha has an encoder of its own, which would be given the statistics of the colours. */
const mayPlanAhead = ({ bitrate, alpha, codec }: PicturePlan): boolean => !bitrate && !alpha && !codec?.quick;

export function vp9(picture: PicturePlan): string[] {
  // The quickest setting needs a finer quality to reach our H.264's VMAF and SSIM.
  const [speed, onePassCrf] = picture.codec?.quick ? ['8', 30] : ['7', 33];
  const effort = mayPlanAhead(picture)
    ? ['-deadline', 'good', '-cpu-used', '5', '-auto-alt-ref', '6', '-lag-in-frames', '25']
    : ['-deadline', 'realtime', '-cpu-used', speed];
  // A keyframe may take three frames' share of a bit rate. Uncapped, a noisy one takes more than a second's.
  const keyframeCap = picture.bitrate ? ['-max-intra-rate', '300'] : [];
  return [
    ...['-c:v', 'libvpx-vp9', ...effort, ...keyframeCap, '-row-mt', '1', '-tile-columns', '2'],
    ...keyframeEvery(picture),
    ...vpxRateControl(picture, mayPlanAhead(picture) ? 35 : onePassCrf),
  ];
}

/** Its older releases take no shorter side. On less than 360p libaom is quick enough, and gives far fewer bytes. */
const SVT_LEAST = { sidePx: 64, areaPx: 200_000 };

/** SVT-AV1 is several times as fast as libaom, which keeps closer to a bit rate. */
export function suitsSvt({ codec, size, bitrate }: PicturePlan, { lacks = [] }: Capabilities): boolean {
  const fits = Math.min(size.widthPx, size.heightPx) >= SVT_LEAST.sidePx && areaOf(size) >= SVT_LEAST.areaPx;
  return codec?.name === 'av1' && !lacks.includes('libsvtav1') && !bitrate && (fits || lacks.includes('libaom'));
}

export function svtAv1(picture: PicturePlan): string[] {
  // The timestamps' clock would otherwise be taken for a frame rate, and refused.
  const rate = `fps-num=${Math.round(clamp(1 / picture.frameSeconds, 1, 240))}:fps-denom=1`;
  // Nobody waits for a refinement, and its least parallel mode gives the same bytes for much less processor time.
  const [preset, params] = picture.codec?.refinedCrf ? ['8', `${rate}:lp=1`] : ['10', rate];
  return [
    ...['-c:v', 'libsvtav1', '-preset', preset, '-svtav1-params', params],
    ...keyframeEvery(picture),
    ...vpxRateControl(picture, 36),
  ];
}

export function aomAv1(picture: PicturePlan): string[] {
  const effort = picture.codec?.refinedCrf
    ? ['-cpu-used', '6', '-tune', 'ssim']
    : ['-usage', 'realtime', '-cpu-used', '8', '-lag-in-frames', '0'];
  return [
    ...['-c:v', 'libaom-av1', '-row-mt', '1', ...effort],
    ...keyframeEvery(picture),
    ...vpxRateControl(picture, 33),
  ];
}

/** VP8 has no mode without a bit rate, so it is given one that its quality setting stays under. */
export function vp8(picture: PicturePlan): string[] {
  const ample = Math.round(Math.max(200e3, (0.3 * areaOf(picture.size)) / picture.frameSeconds));
  return [
    ...['-c:v', 'libvpx', '-deadline', 'good', '-cpu-used', '4', '-auto-alt-ref', '0'],
    ...keyframeEvery(picture),
    ...vpxRateControl(picture, 14, ample),
  ];
}
