// Draws the clip that the flag reference shows: a balloon that rises to the right of a low sun. It is off centre, so
// that crops and gravities differ, and it moves one way, so that the order of frames shows.
export const FRAME_RATE = 12;
const [WIDTH, HEIGHT, SECONDS] = [320, 180, 3];
const SUN = { x: 62, y: 96, radius: 17 };
/** From the farthest to the nearest. */
const HILLS = [
  { y: 122, height: 11, wave: 31, colour: [196, 122, 142] },
  { y: 141, height: 9, wave: 43, colour: [122, 88, 136] },
  { y: 162, height: 8, wave: 57, colour: [56, 54, 100] },
];
const STRIPES = [
  [226, 52, 68],
  [255, 246, 228],
  [16, 150, 160],
  [255, 246, 228],
];

const mix = (from, to, share) => from.map((level, at) => level + (to[at] - level) * Math.max(0, Math.min(1, share)));

function landscape(x, y) {
  const hill = HILLS.findLast(
    (one) => y > one.y + one.height * (Math.sin(x / one.wave + one.y) + 0.35 * Math.sin((2.7 * x) / one.wave)),
  );
  if (hill) return mix(hill.colour, [30, 30, 70], (y - hill.y) / 120);
  const fromSun = Math.hypot(x - SUN.x, y - SUN.y);
  if (fromSun < SUN.radius) return [255, 247, 214];
  const sky =
    y < 70 ? mix([58, 104, 184], [170, 160, 204], y / 70) : mix([170, 160, 204], [255, 184, 138], y / 55 - 1.27);
  return mix(sky, [255, 222, 160], Math.exp(-fromSun / 42) * 1.2);
}

/** Measured from the middle of the envelope, in its radii. */
function balloon(x, y) {
  const halfWidth = y < 0.5 ? Math.sqrt(1 - y * y) : 0.866 - (y - 0.5) * 0.76;
  if (y < 1.3 && Math.abs(x) < halfWidth) {
    const stripe = Math.floor((Math.asin(x / halfWidth) / Math.PI + 0.5) * 9);
    return mix(STRIPES[stripe % STRIPES.length], [50, 30, 80], 0.2 * (x + 0.6) + 0.08 * y);
  }
  if (y >= 1.3 && y < 1.55 && Math.abs(Math.abs(x) - 0.24 + (y - 1.3) * 0.3) < 0.025) return [60, 40, 44];
  return y >= 1.55 && y < 1.82 && Math.abs(x) < 0.19 ? [112, 66, 40] : undefined;
}

const SAMPLES = [0.17, 0.5, 0.83].flatMap((x, _, all) => all.map((y) => [x, y]));

/** One RGBA frame with smooth edges. */
function draw(width, height, colourAt) {
  const pixels = Buffer.alloc(4 * width * height);
  for (let at = 0; at < width * height; at++) {
    const colours = SAMPLES.map(([x, y]) => colourAt((at % width) + x, Math.floor(at / width) + y));
    for (let channel = 0; channel < 4; channel++) {
      pixels[4 * at + channel] = colours.reduce((sum, colour) => sum + (colour[channel] ?? 255), 0) / colours.length;
    }
  }
  return pixels;
}

export function drawClip() {
  const count = SECONDS * FRAME_RATE;
  const frames = Array.from({ length: count }, (_, nth) => {
    const [left, top, radius] = [246 + (16 * nth) / count, 120 - (92 * nth) / count, 30];
    return draw(WIDTH, HEIGHT, (x, y) => balloon((x - left) / radius, (y - top) / radius) ?? landscape(x, y));
  });
  return { width: WIDTH, height: HEIGHT, pixels: Buffer.concat(frames) };
}

/** A white play button on nothing. */
export function drawLogo() {
  const side = 64;
  const pixels = draw(side, side, (x, y) => {
    const inArrow = x > 24 && Math.abs(y - 32) < (48 - x) * 0.6;
    return [255, 255, 255, Math.hypot(x - 32, y - 32) < 31 && !inArrow ? 255 : 0];
  });
  return { width: side, height: side, pixels };
}
