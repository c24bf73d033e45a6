// Three players that we did not write, each on streams that are made as it asks for them.
import { writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { launchBrowser, openPlayer, PLAYERS } from '../support/browser.ts';
import { counter, H264, makeClip, probe, tone } from '../support/media.ts';
import { startSite, until } from '../support/site.ts';
import { assembled, playlistOf } from '../support/streams.ts';

const [RATE, SECONDS] = [30_000 / 1001, 14];

let site;
let browser;

async function open(name, path, fromSeconds) {
  const { extension, load } = PLAYERS[name];
  const page = await openPlayer(browser, name);
  await page.evaluate((from) => {
    if (from) video.dataset.from = from;
    window.ready = next('canplay');
  }, fromSeconds);
  await page.evaluate(load, `${site.url}${path}.${extension}`);
  await page.evaluate(() => ready);
  return page;
}

beforeAll(async () => {
  [site, browser] = await Promise.all([startSite(), launchBrowser()]);
  await makeClip(site.original('film.mp4'), {
    video: counter({ rate: '30000/1001', seconds: SECONDS }),
    audio: tone({ seconds: SECONDS }),
    codecs: `${H264} -g 60`,
  });
});

describe.each(Object.keys(PLAYERS))('%s', (name) => {
  test('shows the right frame on both sides of every join, and plays to the end with no gap', async () => {
    const path = `/w_${160 + 16 * Object.keys(PLAYERS).indexOf(name)}/film`;
    const { lengths } = await playlistOf(site, `${path}.m3u8`);
    const joins = lengths.slice(1).map((_, nth) => lengths.slice(0, nth + 1).reduce((sum, length) => sum + length));
    // Backwards, so that segments arrive out of order. A seek to just before what is buffered would land inside it.
    const frames = joins
      .toReversed()
      .flatMap((seconds) => [0, -12, -1, 0].map((step) => Math.round(seconds * RATE) + step));
    const page = await open(name, path, 11);
    const seen = await page.evaluate(
      async (moments) => {
        const numbers = [];
        for (const seconds of moments) numbers.push(await frameAt(seconds));
        video.playbackRate = 8;
        await Promise.all([video.play(), next('ended')]);
        return { numbers, ranges: video.buffered.length, seconds: video.duration };
      },
      frames.map((number) => (number + 0.5) / RATE),
    );
    expect(frames.length).toBeGreaterThanOrEqual(4);
    expect(seen).toEqual({ numbers: frames, ranges: 1, seconds: expect.closeTo(SECONDS, 1) });
    expect((await probe(await assembled(site, `${path}.m3u8`))).video.has_b_frames).toBe(2);
  });
});

test('dash.js lets the page have `ended` where the sound ends after the picture', async () => {
  const page = await openPlayer(browser, 'dash.js');
  // It looks for the end every 200 ms. Looking all the time, it gets there before the browser does.
  await page.evaluate(() => {
    const every = setInterval;
    window.setInterval = (look, ms) => every(look, ms === 200 ? 1 : ms);
    window.ready = next('canplay');
  });
  await page.evaluate(PLAYERS['dash.js'].load, `${site.url}/w_160,du_1/film.mpd`);
  const ending = await page.evaluate(async () => {
    await ready;
    await Promise.all([video.play(), next('pause')]);
    return Promise.race([next('ended'), next('seeked')]).then(({ type }) => type);
  });
  await page.close();
  expect(ending).toBe('ended');
});

test.each(['hls.js', 'dash.js'])('%s shows subtitles at their time after a trim, two at once too', async (name) => {
  writeFileSync(
    site.original('en.srt'),
    ['Hello', 'Hi'].map((text) => `00:00:03,500 --> 00:00:05,000\n${text}\n\n`).join(''),
  );
  const page = await open(name, '/so_2,du_4/sp_auto:subtitles_((code_en;file_en.srt))/film');
  const cues = await until(() =>
    page.evaluate(() => {
      const track = [...video.textTracks].find(({ language }) => language === 'en');
      if (track) track.mode = 'showing';
      return track?.cues?.length && [...track.cues].map(({ startTime, endTime, text }) => [startTime, endTime, text]);
    }),
  );
  expect(cues).toEqual(['Hello', 'Hi'].map((text) => [expect.closeTo(1.5, 1), expect.closeTo(3, 1), text]));
});
