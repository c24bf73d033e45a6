import { beforeAll, expect, test } from 'vitest';
import { listAll } from '../../core/storage/store.ts';
import { asRemote, makeCore } from '../support/deployment.ts';
import { AWKWARD_CLIPS, expectSeamless, makeAwkwardClip } from '../support/long-clips.ts';
import { dropSyncTable, inflate, keepStretches, markedClip, summaryOf, X264 } from '../support/marked.ts';
import { counter, ffmpeg, frameNumbers, H264, makeClip, probe, range, samplesOf, tone } from '../support/media.ts';
import { makePersonClip, skinIn } from '../support/people.ts';
import { startSite, until } from '../support/site.ts';

let core;
const splits = [];

/** Stands in for the orchestrator, which the stack tests run. The parts go backwards, as no order is promised. */
async function runParts(split) {
  for (const index of range(0, split.partCount).reverse()) await core.work({ type: 'part', split, index });
  const { failure } = await core.work({ type: 'join', split });
  if (failure) await core.work({ type: 'abandon', split, failure });
}

async function joined(path) {
  const before = splits.length;
  const reply = await core.settle(path);
  expect(reply.body).toBeUndefined();
  expect(splits[before].partCount).toBeGreaterThan(2);
  return core.stored(reply.headers.location);
}

beforeAll(async () => {
  const start = async (split) => {
    splits.push(split);
    runParts(split);
  };
  // A worker with a sliver of a core finds even these tiny clips worth splitting.
  const host = { cores: 0.005, fanOut: { width: 4, start } };
  core = await makeCore({ waitSeconds: 1, serveOriginalOnFailure: false }, { wrap: (store) => asRemote(store), host });
});

test.each(Object.keys(AWKWARD_CLIPS))('the chunks of %s join invisibly and inaudibly', async (name) => {
  await makeAwkwardClip(core.original(name), name);
  await expectSeamless(await joined(`/w_96/${name.replace(/\.\w+$/, '.mp4')}`), core.original(name));
});

test.each(['w_96/ntsc-44k.webm', 'w_96,vc_h265/ntsc-44k.mov'])('%s joins too', async (path) => {
  await expectSeamless(await joined(`/${path}`), core.original('ntsc-44k.mp4'));
});

test('transparency carries across the chunks', async () => {
  const file = await joined('/c_pad,w_96,h_96,b_transparent/open-gop.webm');
  const alphas = await ffmpeg(
    '-c:v libvpx-vp9 -i',
    [file],
    '-vf format=yuva420p,alphaextract,crop=2:48:48:0,scale=1:2:flags=neighbor -fps_mode passthrough -f rawvideo -',
  );
  const count = (await frameNumbers(core.original('open-gop.mp4'))).length;
  expect([...alphas].map((level) => Math.round(level / 255))).toEqual(range(0, count).flatMap(() => [0, 1]));
});

test('a crop that follows has the same window in the chunks as in the whole file', async () => {
  const [path, site] = ['/c_fill,g_auto,w_100,h_180/walk.mp4', await startSite()];
  for (const host of [core, site]) await makePersonClip(host.original('walk.mp4'), '130+100*sin(t/3)', 40);
  const [chunked, whole] = [await skinIn(await joined(path)), await skinIn(await site.download(path))];
  expect(chunked).toHaveLength(400);
  // A hundredth of the width is one pixel.
  expect(Math.max(...whole.map(({ x }, nth) => Math.abs(x - chunked[nth].x)))).toBeLessThan(0.015);
});

test('a trim, a speed and a rate carry across the chunks', async () => {
  const file = await joined('/so_2,eo_18/e_accelerate:-50/fps_2.5/open-gop.mp4');
  expect(await frameNumbers(file)).toEqual(range(0, 80).map((nth) => 50 + 5 * nth));
  expect((await probe(file)).seconds).toBeCloseTo(32, 1);
});

const GOP = `${X264} -g 50 -bf 3 -c:a aac`;
const WHOLE = { frames: '0-699', beeps: '0-27', inStep: true };
test.each([
  ['no-table.mp4', {}, dropSyncTable, WHOLE],
  ['hold.mkv', { shown: 'not(between(n,130,479))' }, inflate, { ...WHOLE, frames: '0-129,480-699' }],
  [
    'cut.mov',
    {},
    (path) =>
      keepStretches(path, [
        [0, 9.4],
        [12.4, 28],
      ]),
    { ...WHOLE, frames: '0-234,310-699', beeps: '0-9,13-27' },
  ],
])('the chunks of %s hold what a player shows, whatever each finds out', async (name, options, spoil, expected) => {
  spoil(await markedClip(core.original(name), GOP, { seconds: 28, ...options }));
  expect(await summaryOf(await joined(`/w_96/${name.replace(/\.\w+$/, '.mp4')}`))).toEqual(expected);
});

test('sound and picture are in step at the end of ten minutes', async () => {
  const video = counter({ rate: '30000/1001', seconds: 600, size: '32x16' });
  const audio = `${tone({ sampleRate: 44_100, seconds: 600 })},afade=t=in:st=598.598:ns=1`;
  await makeClip(core.original('long.mp4'), { video, audio, codecs: `${H264} -g 60 -c:a alac` });
  const file = await joined('/q_auto/long.mp4');
  expect(await frameNumbers(file)).toEqual(range(0, 17_983));
  expect((await probe(file)).video.duration_ts / 120_000).toBeCloseTo((17_983 * 1001) / 30_000, 3);
  expect((await samplesOf(file, 44_100)).findIndex((sample) => Math.abs(sample) > 0.2) / 44_100).toBeCloseTo(
    598.598,
    2,
  );
});

test('a reversal is split too', async () => {
  expect(await frameNumbers(await joined('/e_reverse/open-gop.mp4'))).toEqual(range(0, 500).reverse());
});

test('what cannot be split is refused at once if it could not finish', async () => {
  const before = splits.length;
  expect(await core.settle('/w_3000/open-gop.ogv')).toMatchObject({
    status: 413,
    body: expect.stringContaining('.m3u8'),
  });
  expect(splits).toHaveLength(before);
});

test('no chunk is left behind', async () => {
  await until(async () => (await listAll(core.deployment.cache, '_/t/')).length === 0);
  expect(splits.length).toBeGreaterThan(0);
});
