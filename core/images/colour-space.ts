// Colours that an image states without an ICC profile: PNG's gAMA and cHRM, and the code points of H.273.
import { clamp } from '../media/clamp.ts';

type Triple = readonly [number, number, number];
type Matrix = readonly [Triple, Triple, Triple];

export interface ColourSpace {
  /** The x and y of white, red, green and blue. */
  readonly chromaticities: readonly number[];
  /** The power that turns a level into light. Absent for sRGB's own curve. */
  readonly gamma?: number;
}

const SRGB = [0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06];
const PRIMARIES_BY_CODE = new Map([
  [9, [0.3127, 0.329, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046]],
  [12, [0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06]],
]);
const HDR_TRANSFER_CODES = [16, 18];
const BRADFORD: Matrix = [
  [0.8951, 0.2664, -0.1614],
  [-0.7502, 1.7135, 0.0367],
  [0.0389, -0.0685, 1.0296],
];
/** Enough that the darkest levels of sRGB stay apart. */
const LIGHT_STEPS = 16_383;

/** The colours that H.273's code points state. Here and in `fromPngChunks`, `undefined` means sRGB. */
export function fromCodePoints(primaries = 0, transfer = 0): ColourSpace | 'hdr' | undefined {
  if (HDR_TRANSFER_CODES.includes(transfer)) return 'hdr';
  const chromaticities = PRIMARIES_BY_CODE.get(primaries);
  return chromaticities && { chromaticities };
}

export function fromPngChunks(gAMA: Buffer | undefined, cHRM: Buffer | undefined): ColourSpace | undefined {
  if (gAMA?.length !== 4 || gAMA.readUInt32BE() === 0) return undefined;
  const gamma = 1e5 / gAMA.readUInt32BE();
  const stated = cHRM?.length === 32 ? SRGB.map((_, at) => cHRM.readUInt32BE(4 * at) / 1e5) : SRGB;
  const chromaticities = toSrgbMatrix(stated).flat().every(Number.isFinite) ? stated : SRGB;
  // Most writers mean sRGB by these.
  const isUsual =
    Math.abs(gamma - 2.2) < 0.05 && SRGB.every((one, at) => Math.abs(one - (chromaticities[at] ?? 0)) < 0.002);
  return isUsual ? undefined : { chromaticities, gamma };
}

/** Changes the pixels in place. A fourth channel is left alone. */
export function convertToSrgb(pixels: Uint8Array, channels: number, { chromaticities, gamma }: ColourSpace): void {
  const lights = Float32Array.from({ length: 256 }, (_, level) => {
    const share = level / 255;
    if (gamma) return share ** gamma;
    return share <= 0.04045 ? share / 12.92 : ((share + 0.055) / 1.055) ** 2.4;
  });
  const levels = Uint8ClampedArray.from({ length: LIGHT_STEPS + 1 }, (_, step) => {
    const light = step / LIGHT_STEPS;
    return 255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055);
  });
  const [ofRed, ofGreen, ofBlue] = toSrgbMatrix(chromaticities);
  const lightAt = (at: number): number => lights[pixels[at] ?? 0] ?? 0;
  const levelOf = (row: Triple, red: number, green: number, blue: number): number => {
    const light = clamp(row[0] * red + row[1] * green + row[2] * blue, 0, 1);
    return levels[Math.round(light * LIGHT_STEPS)] ?? 0;
  };
  for (let at = 0; at < pixels.length; at += channels) {
    const red = lightAt(at);
    const green = lightAt(at + 1);
    const blue = lightAt(at + 2);
    pixels[at] = levelOf(ofRed, red, green, blue);
    pixels[at + 1] = levelOf(ofGreen, red, green, blue);
    pixels[at + 2] = levelOf(ofBlue, red, green, blue);
  }
}

function toSrgbMatrix(chromaticities: readonly number[]): Matrix {
  return times(inverse(toCones(SRGB)), toCones(chromaticities));
}

/** From linear RGB to Bradford's cone responses, scaled so that white is 1 in each. That adapts one white to another. */
function toCones(chromaticities: readonly number[]): Matrix {
  const conesAt = (nth: number): Triple => {
    const [x = 0, y = 0] = chromaticities.slice(2 * nth);
    return each((row) => dot(BRADFORD[row], [x, y, 1 - x - y]));
  };
  const white = conesAt(0);
  const unweighted = each((row) => each((column) => conesAt(column + 1)[row] / white[row]));
  const weights = each((row) => dot(inverse(unweighted)[row], [1, 1, 1]));
  return each((row) => each((column) => unweighted[row][column] * weights[column]));
}

function each<T>(make: (at: 0 | 1 | 2) => T): readonly [T, T, T] {
  return [make(0), make(1), make(2)];
}

function dot(a: Triple, b: Triple): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function cross(a: Triple, b: Triple): Triple {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

function times(a: Matrix, b: Matrix): Matrix {
  return each((row) => each((column) => dot(a[row], [b[0][column], b[1][column], b[2][column]])));
}

function inverse([a, b, c]: Matrix): Matrix {
  const columns = [cross(b, c), cross(c, a), cross(a, b)] as const;
  return each((row) => each((column) => columns[column][row] / dot(a, columns[0])));
}
