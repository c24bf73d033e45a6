// A drawn person whom the detector takes for real, and ways to find them in a result by the colour of their skin.
import sharp from 'sharp';
import { ffmpeg, H264, probe, TO_709 } from './media.ts';

const eye = (
  x,
) => `<ellipse cx="${x}" cy="56" rx="9" ry="6" fill="#a87058"/><ellipse cx="${x}" cy="56" rx="6" ry="3" fill="#eee"/>
  <circle cx="${x}" cy="56" r="3" fill="#211"/><path d="M${x - 8} 48q8-4 16 0" stroke="#321" stroke-width="2.5" fill="none"/>`;
const PERSON = `<svg xmlns="http://www.w3.org/2000/svg" width="100" height="140">
  <radialGradient id="skin"><stop offset=".5" stop-color="#e8b090"/><stop offset="1" stop-color="#b87858"/></radialGradient>
  <rect x="38" y="90" width="24" height="30" fill="#a06848"/><ellipse cx="50" cy="145" rx="50" ry="34" fill="#235"/>
  <ellipse cx="50" cy="44" rx="34" ry="36" fill="#211"/><ellipse cx="50" cy="63" rx="29" ry="38" fill="url(#skin)"/>
  ${eye(37)}${eye(63)}<path d="M47 58l-4 15q7 5 14 0l-4-15" fill="#d09070"/><path d="M44 74q6 3 12 0" stroke="#743" stroke-width="2" fill="none"/>
  <path d="M39 84q11 9 22 0q-11-3-22 0" fill="#a44"/></svg>`;
const WALL = '#8090a0';

export const person = (heightPx) => sharp(Buffer.from(PERSON)).resize({ height: heightPx }).blur(0.6).png().toBuffer();

/** A picture of 320×180, as a sharp pipeline, with a person at each of these distances from its left edge. */
export async function portrait(lefts = [230], heightPx = 84) {
  const input = await person(heightPx);
  const wall = sharp({ create: { width: 320, height: 180, channels: 3, background: WALL } });
  return sharp(
    await wall
      .composite(lefts.map((left) => ({ input, left, top: 60 })))
      .png()
      .toBuffer(),
  );
}

/**
 * Writes a clip of 320×180 at 10 frames a second, in which a person 60 pixels wide moves before a wall.
 * @param left an expression of `t` for the person's left edge.
 */
export async function makePersonClip(path, left, seconds, filter = 'null') {
  await sharp(await person(84)).toFile(`${path}.png`);
  const wall = `color=${WALL}:s=320x180:r=10:d=${seconds},format=rgb24`;
  const graph = `[0][1]overlay=x='${left}':y=60:format=rgb,${filter},${TO_709}`;
  await ffmpeg(['-f', 'lavfi', '-i', wall, '-i', `${path}.png`, '-filter_complex', graph], H264, '-g 10', [path]);
  return path;
}

/** For each frame: the share of it that is skin, and the middle of that in shares of its width and height. */
export async function skinIn(path) {
  const { width, height } = (await probe(path)).video;
  const rgb = await ffmpeg(['-i', path], '-fps_mode passthrough -pix_fmt rgb24 -f rawvideo -');
  return Array.from({ length: rgb.length / (3 * width * height) }, (_, frame) => {
    let [count, x, y] = [0, 0, 0];
    for (let at = 0, from = 3 * width * height * frame; at < width * height; at++, from += 3) {
      if (rgb[from] < 1.3 * rgb[from + 2] + 8) continue;
      [count, x, y] = [count + 1, x + (at % width), y + Math.floor(at / width)];
    }
    return { share: count / (width * height), x: x / count / width, y: y / count / height };
  });
}

export const skinShare = async (path) => (await skinIn(path))[0].share;
