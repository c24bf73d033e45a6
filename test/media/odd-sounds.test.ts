// Sound that changes, pauses, or has channels that need mixing, and what the probe says of sound files and animations.
import { readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { Graph } from '../../core/ffmpeg/graph.ts';
import { capabilitiesOf } from '../../core/ffmpeg/process/capabilities.ts';
import { runFfmpeg } from '../../core/ffmpeg/process/process.ts';
import { Inputs } from '../../core/ffmpeg/sources/inputs.ts';
import { readSound } from '../../core/ffmpeg/sources/sound.ts';
import { frameTimesOf } from '../../core/media/frames.ts';
import { beeps, joinFiles, markedClip, patchFile, resultOf, scratchFile, summaryOf, X264 } from '../support/marked.ts';
import { binaries, counter, ffmpeg, frameTimes, loudness, probe, tone } from '../support/media.ts';
import { probedFacts } from '../support/probed.ts';
import { scratchFolder, startSite } from '../support/site.ts';

const GOP = `${X264} -g 25`;
const WHOLE = { frames: '0-199', beeps: '0-7', inStep: true };
const folder = scratchFolder();
const tools = { binaries, signal: new AbortController().signal, folder: async () => folder };
let site;

const lavfi = (...sources) => sources.flatMap((source) => ['-f', 'lavfi', '-i', source]);
const marks = async (path) => summaryOf(await resultOf(site, path));
const floats = (bytes) => new Float32Array(new Uint8Array(bytes).buffer);
const decibels = (ratio) => 20 * Math.log10(ratio);

async function sidesOf(path) {
  const both = floats(await ffmpeg(['-i', await resultOf(site, path)], '-vn -ar 48000 -f f32le -'));
  return [0, 1].map((side) => both.filter((_, at) => at % 2 === side));
}

beforeAll(async () => {
  site = await startSite({ serveOriginalOnFailure: false });
});

test.each([
  ['layout', '-c:a ac3 -ac 2', '-c:a ac3 -ac 6', 4],
  ['rate', '-c:a aac -ar 48000', '-c:a aac -ar 44100', 4],
  ['channels', '-c:a aac -ac 1', '-c:a aac -ac 2', 4],
  ['layout and clock', '-c:a ac3 -ac 6', '-c:a ac3 -ac 2', 0],
])('sound that changes its %s midway is all heard, in step', async (name, before, after, offset) => {
  const parts = [
    await markedClip(scratchFile('ts'), `${GOP} ${before} -output_ts_offset 10`, { seconds: 4 }),
    await markedClip(scratchFile('ts'), `${GOP} ${after} -output_ts_offset ${10 + offset}`, { seconds: 4, from: 4 }),
  ];
  joinFiles(site.original(`${name}.ts`), parts);
  for (const format of ['mp4', 'm3u8']) expect(await marks(`/${name}.${format}`)).toEqual(WHOLE);
  const decoded = await ffmpeg(['-reinit_filter', '0', '-i', await site.download(`/${name}.mp4`)], '-vn -f f32le -');
  expect(decoded.length).toBeGreaterThan(0);
});

test.each([
  ['gap.mp4', 'not(between(t,2.5,4.5))', '0-2,5-7', 3],
  ['late.mkv', 'gt(t,2.5)', '3-7', 1],
  ['early.ts', 'lt(t,2.5)', '0-2', 6],
])('%s is silent where it has no sound, and in step where it has', async (name, heard, expected, silentAt) => {
  await markedClip(site.original(name), `${GOP} -c:a aac`, { heard });
  const [stem] = name.split('.');
  for (const path of [`/f_mov/${stem}`, `/${stem}.m3u8`])
    expect(await marks(path)).toEqual({ ...WHOLE, beeps: expected });
  const silence = await site.download(`/so_${silentAt},du_1/${stem}.mp4`);
  expect((await summaryOf(silence)).beeps).toBe('');
  expect(Number((await probe(silence)).audio.duration)).toBeCloseTo(1, 1);
});

test.each([
  ['m4a', '-c:a aac -aac_pns 0', 32_000],
  ['mkv', '-c:a aac -aac_pns 0', 44_100],
  ['webm', '-c:a libopus', 48_000],
  ['flv', '-c:a libmp3lame', 44_100],
  ['mka', "-c:a aac -aac_pns 0 -af aselect='not(eq(n,60))'", 48_000],
])('runs of sound from %s (%s) join to the sample', async (container, codec, sampleRate) => {
  const location = scratchFile(container);
  await ffmpeg(lavfi(tone({ sampleRate, seconds: 5 })), codec, [location]);
  const source = { location, facts: await probedFacts(tools, location) };
  const read = async (first, count) => {
    const graph = new Graph(new Inputs(await capabilitiesOf(binaries.ffmpeg)));
    const [label, path] = [
      readSound(graph, source, { first, count }, { sampleRate: 48_000, channels: 1 }),
      scratchFile('raw'),
    ];
    await runFfmpeg(tools, ['-copyts', ...graph.args, '-map', `[${label}]`, '-f', 'f32le', path]);
    return floats(readFileSync(path));
  };
  const [whole, end] = [await read(-5000, 300_000), await read(160_001, 134_999)];
  expect([whole.length, end.length, loudness(whole.subarray(0, 4900)), loudness(end.subarray(-9000))]).toEqual([
    300_000, 134_999, 0, 0,
  ]);
  // One sample out would make a difference of 0.02.
  expect(loudness(end.map((sample, at) => sample - whole[165_001 + at]).subarray(0, 48_000))).toBeLessThan(0.004);
  expect(loudness(end.subarray(0, 48_000))).toBeGreaterThan(0.3);
});

describe('channels', () => {
  const picture = counter({ size: '64x36', seconds: 8 });
  const channels = (expressions, layout) =>
    `aevalsrc='${expressions.join('|')}':s=48000:d=8${layout ? `:c=${layout}` : ''}`;
  const sine = (level) => `${level}*sin(2*PI*440*t)`;
  const levelAt = (samples, seconds) =>
    Math.SQRT2 * loudness(samples.subarray(48_000 * seconds, 48_000 * seconds + 2400));

  test('dialogue in 5.1 is as loud as in a browser, which adds the centre to each side at -3 dB', async () => {
    await ffmpeg(lavfi(picture, channels([0, 0, sine(0.5), 0, 0, 0], '5.1')), GOP, '-c:a flac', [
      site.original('speech.mkv'),
    ]);
    for (const side of await sidesOf('/speech.mp4'))
      expect(Math.abs(decibels(levelAt(side, 2) / (0.5 * Math.SQRT1_2)))).toBeLessThan(0.5);
  });

  test('six loud channels do not clip, and keep one level from segment to segment', async () => {
    await ffmpeg(lavfi(picture, channels(Array(6).fill(sine(0.99)), '5.1')), GOP, '-c:a flac', [
      site.original('loud.mkv'),
    ]);
    const [left] = await sidesOf('/loud.m3u8');
    expect(left.reduce((most, sample) => Math.max(most, Math.abs(sample)))).toBeLessThan(1);
    const levels = Array.from({ length: 150 }, (_, nth) => levelAt(left, 0.25 + nth / 20));
    expect(Math.min(...levels)).toBeGreaterThan(0.7);
    expect(decibels(Math.max(...levels) / Math.min(...levels))).toBeLessThan(0.5);
  });

  test.each([8, 10])('of %i channels with no layout, none is left out', async (count) => {
    const each = Array.from({ length: count }, (_, nth) => `${sine(0.5)}*eq(floor(2*t),${nth})`);
    const raw = scratchFile('raw');
    await ffmpeg(lavfi(channels(each)), '-t 5 -f s16le', [raw]);
    await ffmpeg(lavfi(picture), `-f s16le -ar 48000 -ac ${count} -guess_layout_max 0 -i ${raw}`, GOP, '-c:a copy', [
      site.original(`many-${count}.mkv`),
    ]);
    const sides = await sidesOf(`/many-${count}.mp4`);
    for (const nth of each.keys()) expect(levelAt(sides[nth % 2], nth / 2 + 0.2)).toBeGreaterThan(0.15);
  });

  test.each([
    ['pair.mxf', '-c:v mpeg2video -pix_fmt yuv420p -c:a pcm_s16le', 2],
    ['tracks.mov', `${GOP} -c:a pcm_s24le`, 2],
    ['languages.mp4', `${GOP} -c:a aac`, 1],
  ])('the two mono tracks of %s become a pair only if they are PCM', async (name, codecs, count) => {
    const tracks = ['lt(t,1)', 'gte(t,1)'].map((gain) => beeps({ seconds: 2, gain }));
    await ffmpeg(lavfi(counter(), ...tracks), '-map 0 -map 1 -map 2', codecs, [site.original(name)]);
    const path = `/w_128/${name.split('.')[0]}.mp4`;
    expect((await probe(await site.download(path))).audio.channels).toBe(count);
    if (count === 1) return expect((await marks(path)).beeps).toBe('0');
    const heard = (await sidesOf(path)).map((side) => [0.02, 1.02].map((seconds) => levelAt(side, seconds) > 0.2));
    expect(heard).toEqual([
      [true, false],
      [false, true],
    ]);
  });
});

describe('the probe', () => {
  test.each(['mp3', 'wav', 'aiff', 'flac', 'ogg', 'opus', 'm4a', 'aac', 'caf'])(
    'reads a .%s, and not its cover',
    async (kind) => {
      const path = scratchFile(kind);
      const cover = ['mp3', 'flac', 'm4a'].includes(kind)
        ? '-f lavfi -i color=s=16x16:d=0.04 -c:v png -disposition:v attached_pic -map 0 -map 1'
        : '';
      await ffmpeg(lavfi(tone({ seconds: 2 })), cover, [path]);
      const { video, audio } = await probedFacts(tools, path);
      expect(video).toBeUndefined();
      expect(audio.endSeconds).toBeCloseTo(2, 1);
    },
  );

  test('reads AMR', async () => {
    // A frame of 20 ms at the lowest rate is its header and twelve bytes.
    const frame = Buffer.from([0x04, ...Array(12).fill(0x55)]);
    const path = scratchFile('amr');

    writeFileSync(path, Buffer.concat([Buffer.from('#!AMR\n'), ...Array(100).fill(frame)]));
    expect((await probedFacts(tools, path)).audio.endSeconds).toBeCloseTo(2, 1);
  });

  test.each([
    ['gif', '-loop -1', 1],
    ['gif', '-loop 2', 3],
    ['gif', '-loop 0', 0],
    ['apng', '-plays 3', 3],
  ])('a %s written with %s plays %i times', async (kind, option, plays) => {
    const path = scratchFile(kind);
    await ffmpeg(lavfi(counter({ size: '16x16', rate: 5, seconds: 1 })), option, [path]);
    expect((await probedFacts(tools, path)).plays).toBe(plays);
  });

  test('a GIF delay under 20 ms lasts 100 ms, as in browsers', async () => {
    const path = site.original('hasty.gif');
    await ffmpeg(lavfi(counter({ size: '16x16', rate: 5, seconds: 1 })), [path]);
    patchFile(path, (bytes) => {
      let at = 0;
      for (const centiseconds of [0, 1, 2, 30, 1]) {
        at = bytes.indexOf('\x21\xf9\x04', at + 1, 'latin1');
        bytes.writeUInt16LE(centiseconds, at + 4);
      }
    });
    const { timeAt } = frameTimesOf((await probedFacts(tools, path)).video.timeline);
    expect([1, 2, 3, 4, 5].map((index) => timeAt(index).toFixed(2))).toEqual(['0.10', '0.20', '0.22', '0.52', '0.62']);
    expect(await frameTimes(await site.download('/hasty.mp4'))).toEqual([0, 0.1, 0.2, 0.22, 0.52]);
  });
});
