import { clamp } from '../../media/clamp.ts';
import { dimensions } from '../../plan/picture/geometry.ts';
import type { PicturePlan, Plan } from '../../plan/plan.ts';
import type { Graph } from '../graph.ts';

const PERCENT_BY_LEVEL = { best: 92, good: 82, eco: 70, low: 55 } as const;
/** Browsers show an untagged image as sRGB, which is how they show the video too. */
const UNTAGGED = 'setparams=color_primaries=unknown:color_trc=unknown';
/** A GIF stores only what changed since the frame before, so noise that flickers is costly. */
const STEADY = 'atadenoise=s=5:0a=0.04:1a=0.04:2a=0.04:0b=0.08:1b=0.08:2b=0.08';

/** An image's quality, from 1 to 100 on libjpeg's scale. */
export function imageQuality({ quality }: PicturePlan): number {
  return typeof quality === 'number' ? quality : PERCENT_BY_LEVEL[quality];
}

/** ffmpeg writes neither AVIF with alpha nor a progressive image, so there it writes a PNG for an image library. */
export function needsImageLibrary({ format, kind, picture }: Plan): boolean {
  return (
    kind !== 'animation' &&
    (format === 'avif' || (Boolean(picture?.progressive) && (format === 'jpg' || format === 'png')))
  );
}

/** The rest of the command for a poster, an animation or a sprite's tiles. */
export function imageArgs(graph: Graph, from: string, plan: Plan, picture: PicturePlan, kind = plan.kind): string[] {
  const percent = imageQuality(picture);
  const format = needsImageLibrary(plan) ? 'png' : plan.format;
  const packed = format === 'png' && picture.root.pixels !== 'gbrap' ? 'rgb24' : format === 'png' ? 'rgba' : 'bgra';
  const rgb = graph.chain(from, [...(format === 'gif' && picture.lossy ? [STEADY] : []), `format=${packed}`, UNTAGGED]);
  const frames = kind === 'still' ? ['-frames:v', '1'] : ['-fps_mode', 'passthrough', '-enc_time_base', '1/1000'];
  const mapped = (label: string): string[] => ['-map', `[${label}]`, ...frames];
  if (kind === 'sprite') return [...mapped(graph.chain(rgb, ['format=rgb24'])), '-f', 'rawvideo'];
  if (format === 'png') return [...mapped(rgb), '-c:v', 'png', '-pred', 'mixed', '-f', 'image2pipe'];
  if (format === 'jpg') {
    const jpeg = graph.chain(rgb, ['scale=out_color_matrix=bt601:out_range=pc', 'format=yuvj420p']);
    // libjpeg's scale of quality, in ffmpeg's quantiser.
    const quantiser = clamp((percent < 50 ? 5000 / percent : 200 - 2 * percent) / 10, 1, 31);
    return [...mapped(jpeg), '-c:v', 'mjpeg', '-qmin', '1', '-q:v', quantiser.toFixed(1), '-f', 'image2pipe'];
  }
  if (format === 'webp') {
    const encoder = kind === 'still' ? ['libwebp'] : ['libwebp_anim', '-loop', String(plan.plays)];
    return [...mapped(rgb), '-c:v', ...encoder, '-quality', String(percent), '-f', 'webp'];
  }
  const [counted, painted] = graph.twin(rgb);
  const colours = Math.round(clamp(((picture.lossy ? 128 : 256) * percent) / PERCENT_BY_LEVEL.good, 16, 256));
  const palette = graph.chain(counted, [`palettegen=max_colors=${colours}`]);
  // An ordered dither stays put from frame to frame, so it neither shimmers nor defeats the compression.
  const dither = picture.lossy ? 'none' : 'bayer:bayer_scale=4';
  const gif = graph.chain([painted, palette], [`paletteuse=dither=${dither}:diff_mode=rectangle`]);
  const [appears, ends] = picture.lastFrame.map((seconds) => Math.round(seconds * 100));
  const repeats = plan.plays === 0 ? 0 : plan.plays === 1 ? -1 : plan.plays - 1;
  const lastCentiseconds = clamp((ends ?? 0) - (appears ?? 0), 2, 65_535);
  // A frame that is stored as what changed could not make a pixel transparent again.
  const whole = picture.alpha ? ['-gifflags', '0'] : [];
  return [...mapped(gif), ...whole, '-loop', String(repeats), '-final_delay', String(lastCentiseconds), '-f', 'gif'];
}

/** Lays a file of raw tiles out as one image. */
export function sheetArgs(graph: Graph, plan: Plan, tilesPath: string, outputPath: string): string[] {
  const { picture, sprite } = plan;
  if (!picture || !sprite) throw new Error('The plan has no sprite');
  const raw = ['-f', 'rawvideo', '-pixel_format', 'rgb24', '-video_size', dimensions(picture.size)];
  const input = graph.inputs.add([...raw, '-i', `file:${tilesPath}`]);
  const sheet = graph.chain(`${input}:0`, [`tile=${sprite.columns}x${sprite.rows}`]);
  const encoder = imageArgs(graph, sheet, plan, picture, 'still');
  return [...graph.args, ...encoder, `file:${outputPath}`];
}
