// What a viewer sees in Chromium, from a plain video tag and a server that has never seen the original.
import { launchChromium } from '../support/chromium.ts';
import { medianRun } from './meter.ts';
import { printTable, target, timeRow } from './report.ts';
import { withServer } from './server.ts';

/** On top of the time that a page is meant to play. */
const PATIENCE_SECONDS = 120;

/** Runs in the page. It plays a URL, then seeks or plays on, and says how long it was kept waiting. */
async function watch({ path, seekSeconds, playSeconds = 0, patienceSeconds }) {
  const video = document.querySelector('video');
  const failure = new Promise((_, reject) => {
    video.onerror = () => reject(new Error(video.error.message));
    setTimeout(() => reject(new Error(`It stopped at ${video.currentTime} s`)), 1000 * (playSeconds + patienceSeconds));
  });
  const frameAt = async (seconds) => {
    const startedAt = performance.now();
    const next = () => new Promise((resolve) => video.requestVideoFrameCallback((_, frame) => resolve(frame)));
    while ((await Promise.race([next(), failure])).mediaTime < seconds);
    return { wall: (performance.now() - startedAt) / 1000 };
  };
  video.src = path;
  const first = await frameAt(0);
  if (seekSeconds) {
    video.currentTime = seekSeconds;
    return { first, seek: await frameAt(seekSeconds - 1) };
  }
  let stalls = 0;
  video.onwaiting = () => stalls++;
  return { first, played: playSeconds && (await frameAt(playSeconds)), stalls };
}

async function withViewer(run, work) {
  const browser = await launchChromium();
  const view = (options) =>
    withServer(run, {}, async (server) => {
      const page = await browser.newPage();
      await page.goto(`${server.url}/_/health`);
      await page.setContent('<video muted autoplay width="640"></video>');
      return page.evaluate(watch, { ...options, patienceSeconds: PATIENCE_SECONDS }).finally(() => page.close());
    });
  return work(view, `Chromium ${browser.version().split('.')[0]}`).finally(() => browser.close());
}

export const firstFrame = (run) =>
  withViewer(run, async (view, name) => {
    const [longs, shorts] = [[], []];
    for (let round = 0; round < run.rounds; round++) {
      shorts.push(await view({ path: `/w_640/${run.short.stem}.mp4` }));
      longs.push(await view({ path: `/w_640/${run.long.stem}.mp4`, seekSeconds: run.scale.lateSeconds }));
    }
    const median = (views, moment) => medianRun(views.map((one) => one[moment]));
    const short = median(shorts, 'first');
    printTable(`A video tag with a cold \`w_640\` MP4, in ${name}`, [
      timeRow('The first frame of ten minutes', 'that of 10 s', [median(longs, 'first'), short], 1.5),
      timeRow('A seek to minute nine', 'the first frame of 10 s', [median(longs, 'seek'), short], 2.5),
    ]);
  });

export const playback = (run) =>
  withViewer(run, async (view, name) => {
    const { long, scale } = run;
    const path = `/w_${long.width}/${long.stem}.m3u8`;
    const { first, played, stalls } = await view({ path, playSeconds: scale.playSeconds });
    printTable(`A cold ${long.height}p stream, in ${name}`, [
      {
        'First frame s': first.wall.toFixed(2),
        'Played s': scale.playSeconds,
        'Took s': played.wall.toFixed(1),
        Stalls: stalls,
        ...target('no stall', stalls === 0),
      },
    ]);
  });
