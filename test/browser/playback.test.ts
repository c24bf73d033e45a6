import { createRequire } from 'node:module';
import { beforeAll, expect, test } from 'vitest';
import { launchBrowser, openPlayer } from '../support/browser.ts';
import { watchedEncoder } from '../support/encoder.ts';
import { counter, H264, makeClip } from '../support/media.ts';
import { startSite, until } from '../support/site.ts';

const encoder = watchedEncoder();
let site;
let browser;

beforeAll(async () => {
  [site, browser] = await Promise.all([startSite({ waitSeconds: 1.5, ffmpeg: encoder.config }), launchBrowser()]);
  await makeClip(site.original('film.mp4'), {
    video: counter({ size: '640x360', seconds: 16 }),
    seconds: 16,
    codecs: `${H264} -g 50`,
  });
});

test.each(['mp4', 'webm'])('a job longer than the wait still ends in a %s that plays and seeks', async (format) => {
  const page = await openPlayer(browser);
  const before = site.logs.length;
  encoder.hold();
  const playing = page.evaluate(async (url) => {
    video.src = url;
    await Promise.all([video.play(), next('timeupdate')]);
    return [video.videoWidth, Math.round(video.duration), await frameAt(12.02)];
  }, `${site.url}/w_320/film.${format}`);
  await until(() => site.logs.slice(before).filter(({ outcome }) => outcome === 'waiting').length >= 2);
  encoder.release();
  expect(await playing).toEqual([320, 16, 300]);
});

test('hls.js plays a cold ladder, switches rungs, seeks, and meets no gap at a join', async () => {
  const page = await openPlayer(browser);
  await page.addScriptTag({ path: createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js') });
  const seen = await page.evaluate(async (url) => {
    const hls = new Hls({ startLevel: 0, maxBufferLength: 4, maxMaxBufferLength: 4 });
    const [troubles, heights] = [[], new Set()];
    // Waiting for a segment that is still being encoded, or dropping one for a seek, is no fault of a join.
    hls.on(
      Hls.Events.ERROR,
      (_, { details }) => !['bufferStalledError', 'aborted'].includes(details) && troubles.push(details),
    );
    hls.loadSource(url);
    hls.attachMedia(video);
    await next('canplay');
    hls.loadLevel = 1;
    video.playbackRate = 3;
    video.addEventListener('timeupdate', () => heights.add(video.videoHeight));
    await Promise.all([video.play(), next('ended')]);
    const ranges = video.buffered.length;
    return {
      troubles,
      heights: [...heights],
      ranges,
      seconds: Math.round(video.duration),
      frames: [await frameAt(3.02), await frameAt(13.02)],
    };
  }, `${site.url}/sp_auto/film.m3u8`);
  expect(seen).toEqual({ troubles: [], heights: [240, 360], ranges: 1, seconds: 16, frames: [75, 325] });
});
