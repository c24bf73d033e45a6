import { beforeAll, expect, test } from 'vitest';
import {
  counter,
  frameNumbers,
  frameTimes,
  H264,
  makeClip,
  probe,
  range,
  samplesOf,
  worstClick,
} from '../support/media.ts';
import { startSite } from '../support/site.ts';
import { assembled, joined, manifestOf, playlistOf } from '../support/streams.ts';

let site;

/** How many times ffmpeg has encoded. */
async function encodeCount() {
  const metrics = await (await site.ask('/_/metrics')).text();
  return [...metrics.matchAll(/^\w*encode\w*_count\S* (\d+)/gm)].reduce((sum, [, count]) => sum + Number(count), 0);
}

/** Where each segment of an adaptation set ends, in seconds. */
function endsIn(manifest, contentType) {
  const set = manifest.split('<AdaptationSet').find((text) => text.includes(`contentType="${contentType}"`));
  const timescale = Number(/timescale="(\d+)"/.exec(set)[1]);
  const entries = [...set.matchAll(/ d="(\d+)"(?: r="(\d+)")?/g)];
  const lengths = entries.flatMap(([, d, r = 0]) => Array(1 + Number(r)).fill(d / timescale));
  return lengths.map((_, index) => lengths.slice(0, index + 1).reduce((sum, length) => sum + length));
}

beforeAll(async () => {
  site = await startSite();
  const video = counter({ size: '128x72', seconds: 24 });
  await makeClip(site.original('film.mp4'), { video, seconds: 24, codecs: `${H264} -g 50 -sc_threshold 0` });
});

test('picture and sound come apart, whole, and at the times that the manifest gives', async () => {
  const { text, files } = await manifestOf(site, '/w_64/film.mpd');
  expect((await site.ask('/w_64/film.mpd')).headers.get('content-type')).toBe('application/dash+xml');
  expect(Object.keys(files)).toEqual(['picture0', 'sound']);
  const [picture, sound] = [await joined(site, files.picture0), await joined(site, files.sound)];
  expect([(await probe(picture)).streams.length, (await probe(sound)).streams.length]).toEqual([1, 1]);
  expect(await frameNumbers(picture)).toEqual(range(0, 600));
  expect(await frameTimes(picture)).toEqual(range(0, 600).map((nth) => expect.closeTo(nth / 25, 4)));
  const samples = await samplesOf(sound);
  expect(samples.length / 48_000).toBeCloseTo(endsIn(text, 'audio').at(-1), 4);
  expect(worstClick(samples.subarray(9600, -9600))).toBeLessThan(0.02);
  for (const [type, [init, ...segments]] of [
    ['video', files.picture0],
    ['audio', files.sound],
  ]) {
    const last = await probe(await joined(site, [init, segments.at(-1)]));
    expect(Number(last[type].start_time)).toBeCloseTo(endsIn(text, type).at(-2), 4);
  }
});

test.each([
  ['HLS', 48, (hls, dash) => [hls, dash]],
  ['DASH', 80, (hls, dash) => [dash, hls]],
])('what was encoded for %s serves the other too', async (_, width, inTurn) => {
  const path = `/du_5,w_${width}/film`;
  const { files } = await manifestOf(site, `${path}.mpd`);
  await joined(site, files.sound);
  const [first, second] = inTurn(
    () => assembled(site, `${path}.m3u8`),
    () => joined(site, files.picture0),
  );
  expect(await frameNumbers(await first())).toEqual(range(0, 125));
  const before = await encodeCount();
  const file = await second();
  expect([await encodeCount(), before > 0]).toEqual([before, true]);
  expect(await frameNumbers(file)).toEqual(range(0, 125));
  expect(await frameTimes(file)).toEqual(range(0, 125).map((nth) => expect.closeTo(nth / 25, 4)));
});

test('without sound, the two have the very same segments', async () => {
  const { init, uris } = await playlistOf(site, '/du_3,ac_none/film.m3u8');
  expect((await manifestOf(site, '/du_3,ac_none/film.mpd')).files).toEqual({ 0: [init, ...uris] });
});

test.each([1, 1.24])('a manifest of %s s ends just after its longer track', async (seconds) => {
  const { text, root } = await manifestOf(site, `/du_${seconds},w_32/film.mpd`);
  const stated = Number(/^PT([\d.]+)S$/.exec(root.attributes.mediaPresentationDuration)[1]);
  const longer = Math.max(...['video', 'audio'].map((type) => endsIn(text, type).at(-1)));
  expect(Math.round(1000 * (stated - longer))).toBe(1);
});
