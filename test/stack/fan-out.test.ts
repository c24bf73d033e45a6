// The bundled orchestrator on AWS's local durable runner, calling the bundled transcoder.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { postersOf, showPage } from '../support/gallery.ts';
import { expectSeamless, makeAwkwardClip } from '../support/long-clips.ts';
import { probe, range } from '../support/media.ts';
import { scratchFolder, until } from '../support/site.ts';
import { startStack } from './site.ts';

const original = join(scratchFolder(), 'film.mp4');
let site;
let callsBefore = 0;

const tasks = (type) =>
  site
    .calls('Transcoder')
    .slice(callsBefore)
    .filter((task) => task.type === type);
const lastExecution = () => [...site.durable.executions.values()].at(-1);

/** Asks as a player with a retrying page would, and returns the file. */
async function watch(path) {
  const address = await until(async () => {
    const { status, body, headers, url } = await fetch(site.url + path);
    await body.cancel();
    if (status !== 200) await sleep(1000 * Number(headers.get('retry-after') ?? 1));
    if (![200, 429, 503].includes(status)) throw new Error(`${path} gave ${status}`);
    return status === 200 && url;
  }, 200);
  // The result's own address needs no function, so it cannot be throttled.
  return site.download(address.slice(site.url.length));
}

beforeAll(async () => {
  // With so little processor time, 20 s of video counts as long.
  [site] = await Promise.all([
    startStack({ waitSeconds: 2, serveOriginalOnFailure: false }, { memoryMb: 512 }),
    makeAwkwardClip(original, 'ntsc-44k.mp4'),
  ]);
  await site.upload('film.mp4', original);
});

afterEach(async () => {
  site.lambda.concurrency = 1000;
  site.encoder.release();
  await lastExecution();
  await until(() => site.lambda.idle);
  callsBefore = site.calls('Transcoder').length;
  expect([await site.keys('_/t/'), site.iam.denials]).toEqual([[], []]);
});

test('a long job is made in chunks, with the sound whole, and joined without a seam', async () => {
  const result = await watch('/w_640/film.mp4');
  expect(await lastExecution()).toMatchObject({ state: 'done' });
  expect([
    tasks('part')
      .map(({ index }) => index)
      .sort(),
    tasks('join').length,
  ]).toEqual([[0, 1, 2, 3], 1]);
  expect((await probe(result)).size).toBe('640x360');
  await expectSeamless(result, original);
  expect((await site.keys('_/j/')).filter((key) => !key.startsWith('_/j/budget/'))).toEqual([]);
});

test('a chunk whose transcoder dies is made again, and no other is', async () => {
  site.encoder.hold();
  const result = watch('/w_644/film.mp4');
  site.lambda.kill(await until(() => site.busyTranscoder(({ index }) => index === 2)));
  site.encoder.release();
  await expectSeamless(await result, original);
  expect(
    tasks('part')
      .map(({ index }) => index)
      .sort(),
  ).toEqual([0, 1, 2, 2, 3]);
});

test('it finishes on an account whose concurrency is 10, with more viewers than that waiting', {
  timeout: 240_000,
}, async () => {
  site.lambda.concurrency = 10;
  site.encoder.hold();
  const first = watch('/w_648/film.mp4');
  await until(() => tasks('job').length > 0);
  const others = range(0, 14).map((nth) => watch(`/w_648/v${nth}/film.mp4`));
  await until(() => site.lambda.throttles > 0 && tasks('part').length > 0);
  site.encoder.release();
  const [result] = await Promise.all([first, ...others]);
  await expectSeamless(result, original);
  expect([tasks('job').length, tasks('part').length]).toEqual([1, 4]);
});

test('two long videos on such an account leave room for a third viewer', async () => {
  site.lambda.concurrency = 10;
  site.encoder.always('case "$*" in *chunk.mp4) until [ -e go ]; do sleep 0.1; done;; esac');
  const both = Promise.all(['/w_632/film.mp4', '/w_636/film.mp4'].map(watch));
  const widths = () => [...new Map(tasks('part').map(({ split }) => [split.owner, split.mostAtOnce])).values()];
  await until(() => widths().length === 2);
  for (const poster of postersOf(3, 'film')) expect(await showPage(site.url, [poster])).toEqual({ shown: 1 });
  expect(widths()[0] + widths()[1]).toBeLessThanOrEqual(5);
  site.encoder.always('touch go');
  await site.download('/w_30/film.jpg');
  await Promise.all([both, ...site.durable.executions.values()]);
});

test('a chunk that always fails ends the job with an error that names it', async () => {
  site.encoder.always('case "$*" in *chunk.mp4) exit 1;; esac');
  const before = await site.keys('_/r/');
  const { error } = await until(async () => {
    await site.ask('/w_652/film.mp4');
    const status = await site.status('/w_652/film.mp4');
    return status.state === 'failed' && status;
  });
  expect(error).toEqual({ code: 'encode_failed', message: expect.stringMatching(/\(chunk [2-4] of 4\)/) });
  expect([await lastExecution(), await site.keys('_/r/')]).toMatchObject([{ state: 'failed' }, before]);
  site.encoder.always('');
});

test('what cannot be split runs whole', async () => {
  const count = site.durable.executions.size;
  expect((await probe(await watch('/w_320/film.gif'))).size).toBe('320x180');
  expect([site.durable.executions.size, tasks('part')]).toEqual([count, []]);
});
