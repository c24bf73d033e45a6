import { expect, test, vi } from 'vitest';
import { watchedEncoder } from '../support/encoder.ts';
import { makeClip } from '../support/media.ts';
import { startSite, until } from '../support/site.ts';

const pauses = vi.hoisted(() => []);
// A pause that a job's end can cut short ends in no other way, so a request that only polled would wait for ever.
vi.mock('node:timers/promises', async (original) => {
  const timers = await original();
  const setTimeout = (ms, value, options = {}) => {
    if (!('signal' in options)) return timers.setTimeout(ms, value, options);
    pauses.push(ms);
    return timers.setTimeout(2 ** 30, value, { ...options, ref: false });
  };
  return { ...timers, setTimeout };
});

test('a segment that was started ahead is served as soon as it is made', async () => {
  const encoder = watchedEncoder();
  const site = await startSite({ ffmpeg: encoder.config });
  await makeClip(site.original('cat.mp4'), { size: '64x36' });
  encoder.hold();
  const playlist = await (await site.ask('/w_32/cat.m3u8')).text();
  await until(() => encoder.runs().length === 1);
  const before = pauses.length;
  const segment = site.ask(/URI="(.*?)"/.exec(playlist)[1]);
  await until(() => pauses.length > before);
  encoder.release();
  expect([(await segment).status, encoder.runs().length]).toEqual([200, 1]);
}, 20_000);
