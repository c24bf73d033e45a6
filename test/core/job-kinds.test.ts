import { copyFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseXml } from '@rgrove/parse-xml';
import { beforeAll, describe, expect, test } from 'vitest';
import { storeFault } from '../../core/errors/errors.ts';
import { Gateway } from '../../core/gateway/gateway.ts';
import { Lease } from '../../core/jobs/lease.ts';
import { claim, readJobRecord } from '../../core/jobs/record.ts';
import { syncOriginal } from '../../core/operations/sync.ts';
import { PLAYER_HEADER } from '../../core/recipe/client-class.ts';
import { readRecord, writeRecord } from '../../core/storage/records.ts';
import { listAll } from '../../core/storage/store.ts';
import { asRemote, makeCore } from '../support/deployment.ts';
import { watchedEncoder } from '../support/encoder.ts';
import { binaries, counter, H264, makeClip, range } from '../support/media.ts';
import { makeRefinableClip } from '../support/refining.ts';
import { scratchFolder, until } from '../support/site.ts';

let film;
beforeAll(async () => {
  const video = counter({ size: '160x90', seconds: 40, rate: 5 });
  film = await makeClip(join(scratchFolder(), 'film.mp4'), { video, audio: false, codecs: `${H264} -g 10` });
});

async function coreWithFilm(config, options) {
  const core = await makeCore(config, options);
  copyFileSync(film, core.original('film.mp4'));
  return core;
}

describe('a video tag', () => {
  const askAsTag = ({ deployment, runner }, path) =>
    new Gateway(deployment, { runner }).answer({
      method: 'GET',
      path,
      query: new URLSearchParams(),
      headers: { [PLAYER_HEADER]: 'chromium' },
    });

  test('gets a file that is in its last day renewed, and no stream', async () => {
    const core = await coreWithFilm({ handOff: { minimumWorkSeconds: 0 } }, { resultLifetimeSeconds: 30 * 86_400 });
    const { location } = (await core.settle('/w_80/film.mp4')).headers;
    const old = new Date(Date.now() - 29.5 * 86_400_000);
    utimesSync(core.stored(location), old, old);
    expect((await askAsTag(core, '/w_80/film.mp4')).headers.location).toBe(location);
    expect((await core.deployment.cache.head(location.slice(1))).modifiedAt - old).toBeGreaterThan(86_400_000);
  });

  test.each(['w_80', 'w_iw_div_2'])('is handed to a stream for %s by the work that it takes', async (flags) => {
    const core = await coreWithFilm({ handOff: { minimumWorkSeconds: 0.1 } });
    core.runner.start = async () => undefined;
    expect((await askAsTag(core, `/${flags}/film.mp4`)).outcome).toBe('handed_off');
  });
});

test("a manifest is well-formed when a language's name holds an ampersand", async () => {
  const core = await coreWithFilm();
  core.runner.start = async () => undefined;
  await core.deployment.originals.write('en.vtt', Buffer.from('WEBVTT\n\n00:01.000 --> 00:02.000\nHello\n'));
  const { body } = await core.settle('/sp_auto:subtitles_((code_en-TT;file_en.vtt))/film.mpd');
  expect(parseXml(body).root.text).toContain('English (Trinidad & Tobago)');
});

test('a bug in a worker is a 500, is run once, and is logged with its stack', async () => {
  const logged = [];
  const record = (_, fields) => logged.push(fields);
  const wrap = (store) =>
    asRemote(store, (call, key) => call === 'write' && key.startsWith('_/r/') && undefined.nothing);
  const core = await coreWithFilm({}, { wrap, log: { debug() {}, info() {}, warn: record, error: record } });
  expect([(await core.ask('/film.mp4')).status, (await core.ask('/film.mp4')).status]).toEqual([500, 500]);
  expect(logged).toEqual([expect.objectContaining({ code: 'internal', stack: expect.stringMatching(/\n +at /) })]);
});

test.each([
  ['a file', '/du_1,w_32/film.mp4', /film\.mp4$/],
  ['a copy', '/film.mp4', /film\.mp4$/],
  ['a segment', '/du_1,w_32/film.m3u8', /\.m4s$/],
  ['a subtitle track', '/du_1/sp_auto:subtitles_((code_en;file_en.vtt))/film.mpd', /\.vtt$/],
])('%s that is stored just behind the purge of its deleted original does not stay', async (_, path, result) => {
  let isPurged = false;
  const wrap = (store) =>
    asRemote(store, async (call, key) => {
      if (call !== 'write' || !key.startsWith('_/r/') || !result.test(key) || isPurged) return;
      await core.deployment.originals.delete('film.mp4');
      await syncOriginal(core.deployment, 'film.mp4');
      isPurged = true;
    });
  const core = await coreWithFilm({}, { wrap });
  const runs = [];
  core.runner.run = (task) => runs[runs.push(core.work(task)) - 1];
  core.runner.start = async () => undefined;
  await core.deployment.originals.write('en.vtt', Buffer.from('WEBVTT\n\n00:00.000 --> 00:01.000\nHello\n'));
  const inPlaylist = String((await core.settle(path)).body).match(/\/_\/h\/[^"<\s]+/g);
  if (inPlaylist) await core.settle(inPlaylist.find((file) => result.test(file)));
  await Promise.all(runs);
  expect([isPurged, await listAll(core.deployment.cache, '_/r/')]).toEqual([true, []]);
});

test('a store fault after a copy leaves the copy in place', async () => {
  const calls = [];
  const wrap = (store, name) =>
    asRemote(store, (call, key) => {
      const isAfterCopy = calls.includes('write') && !calls.includes('fault');
      if (name === 'originals' && isAfterCopy) throw storeFault(calls.push('fault'));
      if (key.startsWith('_/r/')) calls.push(call);
    });
  const core = await coreWithFilm({}, { wrap });
  expect((await core.settle('/film.mp4')).status).toBe(302);
  await until(() => calls.includes('fault'));
  await sleep(50);
  expect(calls).not.toContain('delete');
});

test('releasing a lease spares one that another worker has just taken', async () => {
  const recordKey = '_/j/a/job.json';
  let beforeDelete;
  const { deployment } = await makeCore(
    {},
    { wrap: (store) => asRemote(store, (call) => call === 'delete' && beforeDelete()) },
  );
  const take = async (owner) =>
    claim(deployment.cache, { recordKey, owner }, await readJobRecord(deployment, recordKey));
  await take('first');
  beforeDelete = () => take('second');
  await new Lease(deployment, { recordKey, owner: 'first' }).release();
  expect((await readJobRecord(deployment, recordKey)).record.owner).toBe('second');
});

test("time for which its host has paused a job does not count towards the job's limit", async () => {
  const encoder = watchedEncoder();
  encoder.always('sleep 2.5');
  const statusWith = async (pausedMs) => {
    const host = { binaries: { ...binaries, ffmpeg: encoder.config.path }, seconds: 2, pausedMs };
    return (await (await coreWithFilm({}, { host })).settle('/w_32/film.jpg')).status;
  };
  expect(await Promise.all([statusWith(() => 0), statusWith(() => 60_000)])).toEqual([413, 302]);
});

test('a refinement that version 0.1 split is judged when it is joined', async () => {
  const splits = [];
  const host = { cores: 0.005, fanOut: { width: 2, start: async (split) => splits.push(split) } };
  const whole = await makeCore();
  await makeRefinableClip(whole.original('a.mp4'), { seconds: 14, width: 80, sound: false });
  await whole.settle('/f_auto/a.mp4');
  const { cache, originals } = whole.deployment;
  const core = await makeCore({ waitSeconds: 1 }, { host, cache, originals, names: whole.deployment.names });
  await core.ask('/_/refine/f_auto/a.mp4');
  const split = await until(() => splits[0], 100);

  const { value } = await readRecord(cache, `${split.scratch}plan.json`);
  await writeRecord(cache, `${split.scratch}plan.json`, { ...value, job: { ...value.job, kind: 'encode' } });
  for (const index of range(0, split.partCount)) await core.work({ type: 'part', split, index });
  expect(await core.work({ type: 'join', split })).toMatchObject({ state: 'done' });
  expect((await readRecord(cache, value.job.refines.verdictKey)).value.refinedBytes).toBeGreaterThan(0);
  expect(await listAll(cache, split.scratch)).toEqual([]);
});
