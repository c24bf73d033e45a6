import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { signedVideoUrl } from '../../core/access/sign.ts';
import { AWKWARD_CLIPS, expectSeamless, makeAwkwardClip } from '../support/long-clips.ts';
import {
  colourGap,
  counter,
  ffmpeg,
  frameNumbers,
  frameOf,
  frameTimes,
  H264,
  loudness,
  makeClip,
  probe,
  range,
  samplesOf,
  tone,
  worstClick,
} from '../support/media.ts';
import { startSite, until } from '../support/site.ts';
import { assembled, manifestOf, playlistOf } from '../support/streams.ts';

let site;

beforeAll(async () => {
  site = await startSite();
  await makeClip(site.original('film.mp4'), { video: counter({ seconds: 12 }), seconds: 12, codecs: `${H264} -g 50` });
});

describe('joins', () => {
  test.each(Object.keys(AWKWARD_CLIPS).filter((name) => name !== 'variable.mp4'))(
    'are invisible and inaudible in %s',
    async (name) => {
      await makeAwkwardClip(site.original(name), name);
      await expectSeamless(await assembled(site, `/w_96/${name.replace(/\.\w+$/, '.m3u8')}`), site.original(name));
    },
  );

  test.each([
    ['du_3/fl_splice,l_video:film/so_7/fl_layer_apply', [...range(0, 75), ...range(175, 300)], [3]],
    ['e_accelerate:100', range(0, 150).map((nth) => 2 * nth), []],
    ['e_accelerate:-50/du_9', range(0, 113), []],
    ['du_2.4/e_loop:3', range(0, 240).map((nth) => nth % 60), [2.4, 4.8, 7.2]],
    ['du_8/e_reverse', range(0, 200).reverse(), []],
  ])('have every frame once and a steady tone under %s', async (flags, frames, cutsSeconds) => {
    const path = `/w_64/${flags}/film.m3u8`;
    const [{ lengths }, file] = [await playlistOf(site, path), await assembled(site, path)];
    const seconds = lengths.reduce((sum, length) => sum + length);
    expect(lengths.length).toBeGreaterThanOrEqual(3);
    // Slow frames may be repeated, so that no segment holds one for long.
    expect((await frameNumbers(file)).filter((number, at, all) => number !== all[at - 1])).toEqual(frames);
    const times = await frameTimes(file);
    expect(times).toEqual(times.map((_, nth) => expect.closeTo(nth * times[1], 3)));
    const samples = await samplesOf(file);
    expect(samples.length / 48_000).toBeCloseTo(seconds, 1);
    const joins = lengths.slice(1).map((_, nth) => lengths.slice(0, nth + 1).reduce((sum, length) => sum + length));
    for (const join of joins.filter((at) => cutsSeconds.every((cut) => Math.abs(at - cut) > 0.2))) {
      const around = samples.subarray((join - 0.1) * 48_000, (join + 0.1) * 48_000);
      expect([join, worstClick(around) < 0.03, loudness(around) > 0.3]).toEqual([join, true, true]);
    }
  });

  test('fall inside a long hold too, which is repeated, and no frame moves', async () => {
    const original = site.original('variable.mp4');
    await makeAwkwardClip(original, 'variable.mp4');
    const file = await assembled(site, '/w_96/variable.m3u8');
    const [numbers, times] = [await frameNumbers(file), await frameTimes(file)];
    const changes = range(0, numbers.length).filter((at) => numbers[at] !== numbers[at - 1]);
    expect(changes.map((at) => numbers[at])).toEqual(await frameNumbers(original));
    expect(changes.map((at) => times[at])).toEqual((await frameTimes(original)).map((at) => expect.closeTo(at, 2)));
    expect(Math.max(...times.slice(1).map((at, before) => at - times[before]))).toBeLessThan(0.5);
    expect(worstClick((await samplesOf(file)).subarray(9600, -9600))).toBeLessThan(0.02);
  });

  test('leave the sound in step at the end of ten minutes', async () => {
    const video = counter({ rate: '30000/1001', seconds: 600, size: '32x16' });
    const audio = `${tone({ sampleRate: 44_100, seconds: 600 })},asetnsamples=64,volume=0:enable='lt(t,598.598)'`;
    await makeClip(site.original('long.mp4'), { video, audio, codecs: `${H264} -g 60 -c:a alac` });
    const { uris, lengths } = await playlistOf(site, '/long.m3u8');
    expect(lengths.reduce((sum, seconds) => sum + seconds)).toBeCloseTo(600, 1);
    const file = await assembled(site, '/long.m3u8', () => uris.slice(-2));
    const [numbers, { video: picture, audio: sound }] = [await frameNumbers(file), await probe(file)];
    expect(numbers).toEqual(range(numbers[0], 17_983));
    // Frame 17940 and the tone begin together in the original.
    const shown = Number(picture.start_time) + ((17_940 - numbers[0]) * 1001) / 30_000;
    const samples = await samplesOf(file, 44_100, Number(sound.start_time));
    const heard = Number(sound.start_time) + samples.findIndex((sample) => Math.abs(sample) > 0.2) / 44_100;
    expect(shown).toBeCloseTo(598.598, 3);
    expect(Math.abs(heard - shown)).toBeLessThan(0.01);
  });
});

describe('playlists', () => {
  test('a media playlist is complete, keeps its target duration, and opens with a short segment', async () => {
    const { text, lengths } = await playlistOf(site, '/w_128/film.m3u8');
    expect(text).toMatch(/^#EXTM3U\n[\s\S]*#EXT-X-PLAYLIST-TYPE:VOD[\s\S]*#EXT-X-ENDLIST\n$/);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(Number(/TARGETDURATION:(\d+)/.exec(text)[1]));
    expect(lengths.reduce((sum, seconds) => sum + seconds)).toBeCloseTo(12, 2);
    expect(lengths[0]).toBeLessThanOrEqual(1.5);
  });

  test('it is compressed for a client that takes that, and its segments come with no redirect', async () => {
    const { headers } = await site.ask('/w_128/film.m3u8', { headers: { 'accept-encoding': 'gzip' } });
    const segment = await site.ask((await playlistOf(site, '/w_128/film.m3u8')).uris[0]);
    expect([headers.get('content-encoding'), segment.status]).toEqual(['gzip', 200]);
  });
});

describe('segments', () => {
  test('a trim, a new rate, a fade and an overlay apply across them', async () => {
    expect(await frameNumbers(await assembled(site, '/so_3.2,eo_9/film.m3u8'))).toEqual(range(80, 225));
    expect(await frameNumbers(await assembled(site, '/so_1,fps_5/film.m3u8'))).toEqual(
      range(5, 60).map((nth) => nth * 5),
    );
    await ffmpeg('-f lavfi -i color=red:s=16x16 -frames:v 1', [site.original('logo.png')]);
    const file = await assembled(site, '/du_6/l_logo/fl_layer_apply,g_north_east/e_fade:-4000/film.m3u8');
    expect(colourGap((await frameOf(file, 40))(250, 6), [255, 0, 0])).toBeLessThan(12);
    expect(colourGap((await frameOf(file, 100))(250, 6), [128, 0, 0])).toBeLessThan(12);
    expect(loudness((await samplesOf(file)).subarray(3.95 * 48_000, 4.05 * 48_000))).toBeCloseTo(0.177, 1);
  });

  test.each([
    ['steady', 'null', 2],
    ['one-hiccup', "select='not(between(n,40,48))'", 2],
    ['halting', "select='lt(mod(n,20),10)'", 0],
    ['slow', 'fps=5', 0],
  ])('a %s picture has B-frames only if its times allow, and those times are kept', async (name, filter, depth) => {
    const video = `${counter({ size: '64x36', seconds: 6 })},${filter}`;
    const original = await makeClip(site.original(`${name}.mp4`), {
      video,
      audio: false,
      codecs: `${H264} -bf 0 -fps_mode passthrough`,
    });
    const file = await assembled(site, `/${name}.m3u8`);
    expect((await probe(file)).video.has_b_frames).toBe(depth);
    expect(await frameTimes(file)).toEqual((await frameTimes(original)).map((seconds) => expect.closeTo(seconds, 4)));
  });

  test.each([
    ['a sound file', 'song.mp3', '/song', { video: false, codecs: '' }],
    ['a video with vc_none', 'talk.mp4', '/vc_none/talk', { size: '64x36' }],
  ])('%s streams as sound alone', async (_, name, path, tracks) => {
    await makeClip(site.original(name), { ...tracks, seconds: 15 });
    const file = await assembled(site, `${path}.m3u8`);
    expect((await probe(file)).streams.map(({ codec_name }) => codec_name)).toEqual(['aac']);
    const samples = await samplesOf(file);
    expect(samples.length / 48_000).toBeCloseTo(15, 0);
    expect(worstClick(samples.subarray(9600, -9600))).toBeLessThan(0.02);
    expect((await playlistOf(site, `/sp_auto${path}.m3u8`)).text).toContain('CODECS="mp4a.40.2"');
    const { files } = await manifestOf(site, `${path}.mpd`);
    expect(Object.keys(files)).toEqual(['sound']);
  });

  test('vc_none on a silent video is refused', async () => {
    await makeClip(site.original('mime.mp4'), { audio: false });
    expect(await site.refusal('/vc_none/mime.m3u8')).toMatchObject({ message: 'The original has no audio track.' });
  });

  test('sound that ends early is followed by silence, so that a player never waits for it', async () => {
    await makeClip(site.original('hush.mp4'), { video: counter({ seconds: 9 }), seconds: 2, codecs: `${H264} -g 25` });
    const samples = await samplesOf(await assembled(site, '/hush.m3u8'));
    expect(samples.length / 48_000).toBeCloseTo(9, 1);
    expect(loudness(samples.subarray(3 * 48_000))).toBeLessThan(0.001);
  });

  test('one more is made for a viewer who has just sought, and three for one who plays on', async () => {
    await makeClip(site.original('hour.mp4'), {
      video: counter({ size: '32x16', rate: 5, seconds: 90 }),
      audio: false,
    });
    const { uris } = await playlistOf(site, '/hour.m3u8');
    const [, folder] = /^\/_\/h\/(.*)\//.exec(uris[0]);
    const metrics = async () => (await site.ask('/_/metrics')).text();
    const madeAfter = async (...indexes) => {
      for (const index of indexes) await site.download(uris[index]);
      await until(async () => /active_jobs 0\n/.test(await metrics()) && /queue_depth 0\n/.test(await metrics()));
      return range(1, uris.length).filter((index) => existsSync(join(site.cache, '_/r', folder, `${index}.m4s`)));
    };
    expect(await madeAfter(4)).toEqual([4, 5]);
    expect(await madeAfter(5)).toEqual(range(4, 8));
    expect(await madeAfter(6, 7)).toEqual(range(4, 11));
  });

  test('they stay tied to the version that their playlist was made from', async () => {
    const clip = (seconds) => makeClip(site.original('draft.mp4'), { video: counter({ seconds }), audio: false });
    await clip(12);
    const before = await playlistOf(site, '/draft.m3u8');
    await clip(13);
    expect(await site.refusal(before.uris.at(-1))).toMatchObject({ status: 404, code: 'original_changed' });
    expect((await playlistOf(site, '/draft.m3u8')).uris[0]).not.toBe(before.uris[0]);
  });

  test('a signed playlist opens its own segments and nothing else', async () => {
    const locked = await startSite(
      { signing: { required: true } },
      { originals: site.originals, signingSecrets: ['s3cret'] },
    );
    expect((await locked.ask('/w_64/film.m3u8')).status).toBe(403);
    const { uris } = await playlistOf(locked, signedVideoUrl('film.m3u8', { w: 64 }, { secret: 's3cret' }));
    expect((await locked.ask(uris[1])).status).toBe(200);
    const otherDigest = uris[1].replace(/.(?=\/0\/)/, (digit) => (digit === '0' ? '1' : '0'));
    for (const forged of [
      otherDigest,
      uris[1].replace('/0/', '/1/'),
      uris[1].replace('1.m4s', '99.m4s'),
      uris[1].replace('/0/', '/w_640/'),
      uris[1].replace('/0/', '/00/'),
      uris[1].replace('/0/1.m4s', '/subtitles0/0.vtt'),
    ]) {
      expect((await locked.ask(forged)).status).toBe(404);
    }
  });
});
