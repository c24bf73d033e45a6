// The video tag that Cloudinary's SDK writes by default, which lists WebM first, from loading the page to the first frame.
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import cloudinary from 'cloudinary';
import { launchChromium } from '../support/chromium.ts';
import { FIREFOX, launchFirefox } from '../support/firefox-process.ts';
import { printTable, timeRow } from './report.ts';
import { withServer } from './server.ts';

const PATIENCE_MS = 120_000;
const REPORT = `<script>document.querySelector('video').onloadeddata = () => fetch('/shown?' + performance.now())</script>`;

/** Each opens a page, and returns what closes it. */
const BROWSERS = {
  async Chromium(url) {
    const browser = await launchChromium();
    await (await browser.newPage()).goto(url, { waitUntil: 'commit' });
    return () => browser.close();
  },
  ...(FIREFOX && { Firefox: (url, folder) => launchFirefox(url, mkdtempSync(join(folder, 'firefox-'))) }),
};

const firstFrame = (run, open, clip, options = {}) =>
  withServer(run, { basePaths: ['video/upload'] }, async (server) => {
    const where = { cloud_name: 'bench', private_cdn: true, secure: false, cname: new URL(server.url).host };
    const played = { muted: true, autoplay: true, urlAnalytics: false };
    const tag = cloudinary.v2.video(clip.stem, { ...where, ...played, width: 640, crop: 'scale', ...options });
    const pages = createServer(({ url }, response) => {
      if (url.startsWith('/shown?')) pages.emit('shown', Number(url.split('?')[1]));
      response.writeHead(200, { 'content-type': 'text/html' }).end(tag + REPORT);
    });
    await once(pages.listen(0, '127.0.0.1'), 'listening');
    const shown = once(pages, 'shown', { signal: AbortSignal.timeout(PATIENCE_MS) });
    const close = await open(`http://127.0.0.1:${pages.address().port}/`, run.folder);
    const [ms] = await shown.finally(close).finally(() => pages.close());
    return { wall: ms / 1000 };
  });

export async function sdkTag(run) {
  const rows = [];
  for (const [name, open] of Object.entries(BROWSERS)) {
    // Firefox has no HLS of its own, and would wait for all ten minutes.
    for (const clip of name === 'Chromium' ? [run.short, run.long] : [run.short]) {
      const views = [await firstFrame(run, open, clip), await firstFrame(run, open, clip, { source_types: ['mp4'] })];
      rows.push(timeRow(`${clip.label}, in ${name}`, 'a tag with MP4 alone', views));
    }
  }
  printTable("The SDK's default tag, cold, to the first frame", rows);
}
