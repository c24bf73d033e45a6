// A WebM is made quickly first, and in two passes once it is in demand.
import { statSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { Warmer } from '../../cli/warming/warmer.ts';
import { toSettings } from '../../core/config/settings.ts';
import { launchBrowser, openPlayer } from '../support/browser.ts';
import { counter, makeClip, range } from '../support/media.ts';
import { as, CHROME, makeRefinableClip, numbersIn } from '../support/refining.ts';
import { scratchFolder, startSite, until } from '../support/site.ts';

const IPHONE = as('Mozilla/5.0 (iPhone) AppleWebKit/605.1.15 Version/18.0 Mobile/15E148 Safari/604.1');
const [originals, cache] = [scratchFolder(), scratchFolder()];
const presets = { small: 'w_48,f_webm' };
let site;
/** With refining off, a WebM has two passes at once, and the name that it has always had. */
let unrefined;
const locationAt = async (server, path, init) => (await server.ask(path, init)).headers.get('location');
const passesFor = (server) => server.logs.filter(({ args }) => args?.includes('libvpx-vp9')).length;

beforeAll(async () => {
  await makeRefinableClip(`${originals}/clip.mp4`);
  site = await startSite({ presets, refine: { afterRequests: 2 }, ffmpeg: { logOutput: true } }, { originals, cache });
  unrefined = await startSite({ refine: { enabled: false } }, { originals, cache });
});

test.each(['w_128', 'w_iw_div_2,vc_vp9'])('%s takes one pass, and demand moves it to two', async (flags) => {
  const [path, before] = [`/${flags}/clip.webm`, passesFor(site)];
  const quick = await site.download(path, CHROME);
  expect([passesFor(site) - before, await numbersIn(quick)]).toEqual([1, range(0, 20)]);
  const first = await locationAt(site, path);
  await until(async () => (await locationAt(site, path, CHROME)) !== first);
  expect(passesFor(site) - before).toBe(3);
  expect(await locationAt(site, path, CHROME)).toBe(await locationAt(unrefined, path));
  const refined = await site.download(path, CHROME);
  expect(await numbersIn(refined)).toEqual(range(0, 20));
  expect(statSync(refined).size).toBeLessThan(statSync(quick).size);
  // It may ask the media URL for its next range.
  expect(await locationAt(site, path, IPHONE)).toBe(first);
});

test('one that was stored in two passes stays in use, for every client', async () => {
  const [stored, before] = [await locationAt(unrefined, '/w_96/clip.webm'), passesFor(site)];
  for (const client of [CHROME, IPHONE, {}]) expect(await locationAt(site, '/w_96/clip.webm', client)).toBe(stored);
  expect(passesFor(site)).toBe(before);
});

test.each(['/w_64/clip.webm', '/t_small/clip.mp4'])('warm of %s makes only the smaller one, for all', async (path) => {
  const before = passesFor(site);
  const warmer = new Warmer({ settings: toSettings({ presets }) }, { concurrency: 1, timeoutSeconds: 60, headers: {} });
  const { refinement } = await warmer.warm(new URL(path, site.url), () => undefined);
  expect([await locationAt(site, path, IPHONE), passesFor(site) - before]).toEqual([refinement.location, 2]);
});

test.each(['b_transparent,r_20', 'br_100k'])('with %s it is not refined', async (flags) => {
  await site.download(`/w_64,${flags}/clip.webm`);
  expect(await site.status(`/w_64,${flags}/clip.webm`)).not.toHaveProperty('refinement');
});

test('Chromium follows a hand-off from a source tag that says WebM', async () => {
  await makeClip(`${originals}/film.mp4`, { video: counter({ size: '160x90', seconds: 24, rate: 10 }), seconds: 24 });
  const handing = await startSite({ handOff: { minimumWorkSeconds: 0 } }, { originals });
  const page = await openPlayer(await launchBrowser());
  await page.evaluate((src) => {
    video.append(Object.assign(document.createElement('source'), { src, type: 'video/webm; codecs=vp9' }));
    return next('loadeddata');
  }, `${handing.url}/w_160,vc_vp9/film.webm`);
  expect(handing.logs.map(({ outcome }) => outcome)).toContain('handed_off');
  expect(await page.evaluate(() => frameAt(15.05))).toBe(150);
});
