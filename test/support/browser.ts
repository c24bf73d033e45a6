import { createRequire } from 'node:module';
import { launchChromium } from './chromium.ts';
import { atTheEnd, startSite } from './site.ts';

/** Three players that we did not write. `load` runs in a page from `openPlayer`. */
export const PLAYERS = {
  'hls.js': {
    extension: 'm3u8',
    script: 'hls.js/dist/hls.min.js',
    load(url) {
      const hls = new Hls({ startPosition: video.dataset.from ?? -1 });
      hls.loadSource(url);
      hls.attachMedia(video);
      hls.on(Hls.Events.SUBTITLE_TRACKS_UPDATED, () => Object.assign(hls, { subtitleTrack: 0 }));
    },
  },
  'dash.js': {
    extension: 'mpd',
    script: 'dashjs/dist/dash.all.min.js',
    load: (url) => dashjs.MediaPlayer().create().initialize(video, url, false, video.dataset.from),
  },
  Chromium: {
    extension: 'm3u8',
    load(url) {
      video.src = url;
    },
  },
};

export async function launchBrowser() {
  const browser = await launchChromium();
  atTheEnd(() => browser.close());
  return browser;
}

/** A page on another origin than the videos, with `frameAt(seconds)` reading a `counter` frame off the screen. */
export async function openPlayer(browser, player = 'Chromium') {
  const page = await browser.newPage();
  await page.goto(`${(await startSite()).url}/_/health`);
  await page.setContent('<video muted crossorigin></video>');
  const { script } = PLAYERS[player];
  if (script) await page.addScriptTag({ path: createRequire(import.meta.url).resolve(script) });
  await page.evaluate(() => {
    window.video = document.querySelector('video');
    window.next = (event) =>
      new Promise((resolve, reject) => {
        video.addEventListener(event, resolve, { once: true });
        video.addEventListener('error', () => reject(new Error(video.error.message)));
      });
    window.frameAt = async (seconds) => {
      video.pause();
      const shown = new Promise((resolve) => video.requestVideoFrameCallback(resolve));
      video.currentTime = seconds;
      await Promise.all([next('seeked'), shown]);
      const canvas = new OffscreenCanvas(160, 2).getContext('2d');
      canvas.drawImage(video, 0, 0, 160, 2);
      return Array.from(
        { length: 16 },
        (_, bit) => (canvas.getImageData(10 * bit + 5, 0, 1, 1).data[1] > 128) * 2 ** bit,
      ).reduce((a, b) => a + b);
    };
  });
  return page;
}
