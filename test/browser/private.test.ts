// The manual's examples for private videos, run from a page.
import { createHmac } from 'node:crypto';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { withToken } from '../../core/access/sign.ts';
import members from '../../docs/examples/members.config.ts';
import { launchBrowser, openPlayer } from '../support/browser.ts';
import { H264, makeClip } from '../support/media.ts';
import { scratchFolder, startSite } from '../support/site.ts';

const KEY = '00ff';
const originals = scratchFolder();
const now = () => Math.floor(Date.now() / 1000);
let browser;

beforeAll(async () => {
  mkdirSync(join(originals, 'course'));
  // Too long and too large for a player to hold whole.
  const video = 'color=gray:size=160x90:rate=5:duration=600,noise=alls=60:allf=t';
  [browser] = await Promise.all([
    launchBrowser(),
    makeClip(join(originals, 'film.mp4'), { video, audio: false, seconds: 600, codecs: `${H264} -g 10 -qp 8` }),
    makeClip(join(originals, 'open.mp4')),
  ]);
  copyFileSync(join(originals, 'open.mp4'), join(originals, 'course/one.mp4'));
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

test.each([
  ['a file', 'Chromium', '/film.mp4'],
  ['a hand-off', 'Chromium', '/w_64/film.mp4'],
  ['hls.js', 'hls.js', '/w_64/film.m3u8'],
  ['dash.js', 'dash.js', '/w_64/film.mpd'],
])('%s goes on from where it was when its pass has ended', async (_, player, path) => {
  const config = { signing: { required: true }, addresses: { expireSeconds: 600 }, handOff: { minimumWorkSeconds: 0 } };
  const site = await startSite(config, { originals, tokenKeys: [KEY] });
  const page = await openPlayer(browser, player);
  let tokenCount = 0;
  await page.exposeFunction('videoUrl', async () => {
    // While the page waits for its new token, the viewer seeks again and hls.js retries.
    if (++tokenCount === 2) {
      await page.waitForFunction(() => window.hasSought);
      await page.evaluate(() => {
        video.currentTime = 400;
      });
      await sleep(2500);
    }
    return withToken(site.url + path, { key: KEY, expiresAt: now() + tokenCount + 60 });
  });
  await page.addScriptTag({ content: readFileSync('docs/examples/resume.js', 'utf8').replaceAll('export ', '') });
  await page.evaluate(async () => {
    const url = await videoUrl();
    if (window.Hls) {
      const hls = new Hls();
      hls.loadSource(url);
      hls.attachMedia(video);
      resumeHls(video, videoUrl, hls);
    } else if (window.dashjs) {
      const dash = dashjs.MediaPlayer().create();
      dash.initialize(video, url, false);
      resumeDash(video, videoUrl, dash);
    } else {
      video.src = url;
      resumeTag(video, videoUrl);
    }
    await next('canplay');
  });
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3_600_000, shouldAdvanceTime: true });
  await page.evaluate(() => {
    video.currentTime = 300;
    video.play().catch(() => undefined);
    window.hasSought = true;
  });
  await page.waitForFunction(() => video.currentTime > 400.5, undefined, { timeout: 60_000 });
  expect(tokenCount).toBe(2);
  await Promise.all([page.close(), site.server.close({ graceSeconds: 0 })]);
});

test("a member's cookie opens a course to a plain video tag on another origin of the site", async () => {
  vi.stubEnv('MEMBER_KEY', 'ours');
  const site = await startSite(members, { originals });
  const cookie = (end, key) => `member=${end}.${createHmac('sha256', key).update(String(end)).digest('hex')}`;
  const plays = async (set, key = 'course/one') => {
    const page = await openPlayer(browser);
    const load = (given) => {
      // biome-ignore lint/suspicious/noDocumentCookie: it stands for the site's own Set-Cookie.
      document.cookie = `${given.set}; path=/`;
      video.removeAttribute('crossorigin');
      video.src = given.url;
      return next('canplay').then(Boolean, () => false);
    };
    return page.evaluate(load, { set, url: `${site.url}/w_64/${key}.mp4` }).finally(() => page.close());
  };
  const refused = ['a=b', cookie(now() - 1, 'ours'), cookie(now() + 60, 'theirs')];
  expect(await Promise.all(refused.map((set) => plays(set)))).toEqual([false, false, false]);
  expect([await plays(cookie(now() + 60, 'ours')), await plays('a=b', 'open')]).toEqual([true, true]);
});
