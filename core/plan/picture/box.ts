// The box that a resize asks for, and what a padded picture gets around it.
import { clamp } from '../../media/clamp.ts';
import type { Size } from '../../media/facts.ts';
import type { ResizeStep } from '../../recipe/clip.ts';
import type { Background } from '../../recipe/values.ts';
import type { Fill, Point } from '../nodes.ts';
import { evenPoint, evenSize, fitFactor, keepInside, place, scaled, toPx } from './geometry.ts';

/** luamp's two passes of a radius-20 box blur, as a Gaussian in the original's pixels, and its `hue=b=-1`. */
const LUAMP_SIGMA_PX = 16.7;
const LUAMP_LUMA_SHIFT = -25;
/** Enlarging hides any coarseness in a blur that is at least this wide where it is worked out. */
const SMALL_SIGMA_PX = 2;
/** ffmpeg's `gblur` writes outside a plane that is one pixel wide, as the colour of two pixels is. */
const LEAST_BLUR_PX = 4;

/**
 * The box with any missing side supplied.
 * @param base what `fl_relative` shares are measured against.
 */
export function boxOf(
  { width, height, aspect, mode, relative, x, y, gravity }: ResizeStep,
  size: Size,
  base?: Size,
): Size {
  const measure = (relative && base) || size;
  const [widthPx, heightPx] = [toPx(width, measure.widthPx), toPx(height, measure.heightPx)];
  if (widthPx && heightPx) return { widthPx, heightPx };
  if (mode === 'crop' && !aspect) {
    const rest = (offset: typeof x, px: number): number => Math.max(2, px - (gravity ? 0 : (toPx(offset, px) ?? 0)));
    return { widthPx: widthPx ?? rest(x, size.widthPx), heightPx: heightPx ?? rest(y, size.heightPx) };
  }
  const shape = { widthPx: aspect ?? size.widthPx / size.heightPx, heightPx: 1 };
  if (widthPx) return scaled(shape, widthPx / shape.widthPx);
  if (heightPx) return scaled(shape, heightPx);
  // A shape alone: padding grows the canvas around the picture, and every other mode stays within it.
  return scaled(shape, /^[lm]?pad$/.test(mode) ? 1 / fitFactor(size, shape) : fitFactor(shape, size));
}

export function padPosition(
  size: Size,
  canvas: Size,
  step: ResizeStep,
  offsetFactor: number,
  snap: (point: Point) => Point,
): Point {
  const asked = snap(place(size, canvas, step, offsetFactor));
  // luamp lets a blurred canvas clip a picture that overhangs, and centres one that would overhang a solid canvas.
  if (step.background?.kind === 'blur') return asked;
  const { xPx, yPx } = keepInside(asked, size, canvas);
  if (step.gravity) return { xPx, yPx };
  const centred = snap(place(size, canvas, {}));
  return { xPx: xPx === asked.xPx ? xPx : centred.xPx, yPx: yPx === asked.yPx ? yPx : centred.yPx };
}

/** @param zoom the picture's pixels for each of the original's. */
export function fillOf(background: Background | undefined, size: Size, canvas: Size, zoom: number): Fill {
  if (background?.kind !== 'blur') return { kind: 'colour', rgb: background?.rgb };
  const shrink = fitFactor(canvas, size);
  const even = evenSize(scaled(canvas, shrink));
  const window = { widthPx: Math.min(even.widthPx, size.widthPx), heightPx: Math.min(even.heightPx, size.heightPx) };
  const { intensity, brightness = 0 } = background;
  const sigmaPx = intensity
    ? (intensity * Math.max(canvas.widthPx, canvas.heightPx)) / 12_800
    : (LUAMP_SIGMA_PX * zoom) / shrink;
  const smallFactor = clamp(SMALL_SIGMA_PX / sigmaPx, Math.min(1, 16 / Math.min(canvas.widthPx, canvas.heightPx)), 1);
  const small = evenSize(scaled(canvas, smallFactor));
  return {
    kind: 'blur',
    cover: keepInside(evenPoint(place(window, size, {})), window, size),
    small: { widthPx: Math.max(LEAST_BLUR_PX, small.widthPx), heightPx: Math.max(LEAST_BLUR_PX, small.heightPx) },
    sigmaPx: Math.min(1000, sigmaPx * smallFactor),
    // Cloudinary's darkest, -300, takes white down to black.
    lumaShift: intensity ? Math.round((brightness * 219) / 300) : LUAMP_LUMA_SHIFT,
  };
}
