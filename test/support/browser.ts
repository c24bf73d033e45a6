import { chromium } from 'playwright-core';
import { findChromium } from '../../scripts/setup.mjs';
import { atTheEnd, startSite } from './site.ts';

/** Headless Chromium that can reach loopback and nothing else. */
export async function launchBrowser() {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: [
      ...['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
      ...['--disable-sync', '--no-first-run', '--autoplay-policy=no-user-gesture-required', '--mute-audio'],
      '--host-resolver-rules=MAP * ~NOTFOUND , EXCLUDE 127.0.0.1',
    ],
  });
  atTheEnd(() => browser.close());
  return browser;
}

/** A page on another origin than the videos, with `frameAt(seconds)` reading a `counter` frame off the screen. */
export async function openPlayer(browser) {
  const page = await browser.newPage();
  await page.goto(`${(await startSite()).url}/_/health`);
  await page.setContent('<video muted crossorigin></video>');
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
