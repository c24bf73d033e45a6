import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { Graph } from '../../core/ffmpeg/graph.ts';
import { runFfmpeg } from '../../core/ffmpeg/process/process.ts';
import { binaries, colourGap, frameOf, makeClip, range } from '../support/media.ts';
import { makePersonClip, portrait, skinIn, skinShare } from '../support/people.ts';
import { scratchFolder, startSite } from '../support/site.ts';
import { assembled } from '../support/streams.ts';

const TALL = 'c_fill,g_auto,w_100,h_180';
/** Left for a second, then across the picture, and after a cut at 4 s on the left again. */
const WALK = 'if(lt(t,4),clip(30+90*(t-1),30,230),40)';
let site;
const skinOf = async (path) => skinIn(await site.download(path));
/** The frames in which the face is not near the middle. */
const strays = (frames, axis = 'x') => frames.flatMap((skin, nth) => (Math.abs(skin[axis] - 0.5) < 0.2 ? [] : nth));
const scans = () =>
  readdirSync(site.cache, { recursive: true })
    .filter((path) => /-faces\d+.+json$/.test(path))
    .map((path) => [path, statSync(join(site.cache, path)).mtimeMs]);

beforeAll(async () => {
  site = await startSite();
  await makePersonClip(site.original('walk.mp4'), WALK, 6);
  await makePersonClip(site.original('right.mp4'), '230', 1);
  await (await portrait()).toFile(site.original('photo.png'));
});

describe('a crop that follows', () => {
  test('keeps a walker in the middle, jumps at the cut, and is the same in a poster and a stream', async () => {
    const poster = await skinOf(`/${TALL},so_1.2/walk.png`);
    const stream = await skinIn(await assembled(site, `/${TALL}/walk.m3u8`));
    const whole = await skinOf(`/${TALL}/walk.mp4`);
    expect([whole.length, strays(whole)]).toEqual([60, []]);
    // A hundredth of the width is one pixel, and the encoders' noise is a little less.
    expect(Math.max(...whole.map(({ x }, nth) => Math.abs(x - stream[nth].x)))).toBeLessThan(0.015);
    expect(Math.abs(poster[0].x - whole[12].x)).toBeLessThan(0.015);
  });

  test('scans nothing again for another size', async () => {
    await site.download(`/${TALL}/walk.mp4`);
    const before = scans();
    const response = await site.ask('/c_fill,g_face,w_60,h_90/walk.mp4');
    expect(response.headers.get('server-timing')).toMatch(/ffmpeg/);
    expect(response.headers.get('server-timing')).not.toMatch(/scan/);
    expect([before.length >= 3, scans()]).toEqual([true, before]);
  });

  test('scans only near a late poster', async () => {
    await makePersonClip(site.original('long.mp4'), '230', 46);
    const before = scans().length;
    expect(strays(await skinOf(`/${TALL},so_37/long.png`))).toEqual([]);
    expect(scans().length - before).toBe(3);
  });

  test.each([
    ['a trim and a change of speed', `so_1.5/e_accelerate:100/${TALL}`],
    ['a reversal', `e_reverse/${TALL}`],
    ['a mirror', `a_hflip/${TALL}`],
    ['a fixed crop and padding', `c_crop,x_8,w_300/c_pad,w_400,h_180,g_west/${TALL}`],
    ['a join', `fl_splice,l_video:right/fl_layer_apply/${TALL}`],
    ['another crop that follows', `c_fill,g_auto,ar_1:1/${TALL}`],
    ['a turn', 'a_90/c_fill,g_auto,w_180,h_100', 'y'],
  ])('works after %s', async (_, flags, axis) => {
    expect(strays(await skinOf(`/${flags}/walk.mp4`), axis)).toEqual([]);
  });

  test('works on a layer', async () => {
    await makeClip(site.original('grey.mp4'), { video: 'color=gray:s=100x180:r=10:d=6', audio: false });
    expect(strays(await skinOf(`/l_video:walk/${TALL}/fl_layer_apply/grey.mp4`))).toEqual([]);
  });

  test.each([
    ['in the dark', 'lutrgb=r=val/5:g=val/5:b=val/5', ''],
    ['that is small', 'scale=128:72,pad=320:180:140:60:0x8090a0', ''],
    ['that is upright only after a turn', 'transpose=cclock', 'a_90/'],
  ])('finds a face %s, though something else moves', async (name, filter, turn) => {
    const file = `${name.replaceAll(' ', '-')}.mp4`;
    const flicker = "drawbox=20:20:50:140:white:fill:enable='lt(mod(n,4),2)'";
    await makePersonClip(
      site.original(file),
      '230',
      1,
      filter.includes('pad') ? `${filter},${flicker}` : `${flicker},${filter}`,
    );
    expect(strays(await skinOf(`/${turn}${TALL}/${file}`))).toEqual([]);
  });

  test('goes by motion and detail in each shot that has no face', async () => {
    const video =
      "color=0x505050:s=320x100:r=10:d=2[a];testsrc2=s=60x60:r=10[b];[a][b]overlay='if(lt(t,1),10,250)':20:shortest=1";
    await makeClip(site.original('things.mp4'), { video, audio: false });
    const file = await site.download('/c_fill,g_auto,w_100,h_100/things.mp4');
    for (const index of [9, 10]) {
      const frame = await frameOf(file, index);
      expect(range(0, 100).filter((x) => colourGap(frame(x, 70), [80, 80, 80]) > 40).length).toBeGreaterThan(50);
    }
  });

  test("stays in one place with autoCrop: 'steady'", async () => {
    const steady = await startSite({ autoCrop: 'steady' }, { originals: site.originals });
    expect(strays(await skinIn(await steady.download(`/${TALL}/walk.mp4`))).length).toBeGreaterThan(10);
  });
});

describe('an avatar', () => {
  test('is sized by the face, and by z', async () => {
    const [close] = await skinOf('/c_thumb,g_face,w_65,h_65/photo.png');
    expect(close.share).toBeGreaterThan(0.2);
    expect([strays([close]), strays([close], 'y')]).toEqual([[], []]);
    const wider = await skinShare(await site.download('/c_thumb,g_face,w_65,h_65,z_0.5/photo.png'));
    expect(close.share / wider).toBeCloseTo(4, 0);
    expect(await skinShare(await site.download('/c_thumb,g_face,w_65,h_65/right.jpg'))).toBeGreaterThan(0.2);
  });

  test('can be a layer', async () => {
    const [layer] = await skinOf('/c_crop,w_64,h_64,x_1,y_1/l_photo/c_thumb,g_face,w_64,h_64/fl_layer_apply/photo.png');
    expect(layer.share).toBeGreaterThan(0.2);
  });

  test('shows one of two with g_face, and both with g_faces', async () => {
    await (await portrait([150, 230])).toFile(site.original('pair.png'));
    const isSkinBetween = async (gravity) => {
      const [red, , blue] = (await frameOf(await site.download(`/c_thumb,g_${gravity},w_64,h_64/pair.png`)))(32, 32);
      return red > blue;
    };
    expect([await isSkinBetween('face'), await isSkinBetween('faces')]).toEqual([true, false]);
  });
});

test('a path that is too long for an argument still reaches ffmpeg', async () => {
  const folder = scratchFolder();
  const tools = { binaries, signal: new AbortController().signal, folder: async () => folder };
  const graph = await Graph.create(tools);
  const label = graph.chain(graph.generate(['color=red:s=8x8:d=0.04']), [
    `crop=4:4:'${graph.unlimited('0'.repeat(140_000))}'`,
  ]);
  await runFfmpeg(tools, [...graph.args, '-map', `[${label}]`, join(folder, 'out.png')]);
  expect((await frameOf(join(folder, 'out.png'))).width).toBe(4);
});
