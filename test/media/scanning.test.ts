import { chmodSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { scanFrames } from '../../core/ffmpeg/sources/scanning.ts';
import { binaries, makeClip } from '../support/media.ts';
import { probedFacts } from '../support/probed.ts';
import { scratchFolder } from '../support/site.ts';

const FRAME_COUNT = 20;
let source;

/** `before` and `after` are shell commands that run around the scan's ffmpeg. */
function scanWith({ before = '', after = '' }, use, end = FRAME_COUNT) {
  const folder = scratchFolder();
  const ffmpeg = join(folder, 'ffmpeg');
  const real = `'${binaries.ffmpeg}' "$@"`;
  writeFileSync(ffmpeg, `#!/bin/sh\ncase "$*" in *.grey*) ;; *) exec ${real} ;; esac\n${before}\n${real}\n${after}\n`);
  chmodSync(ffmpeg, 0o755);
  const tools = { binaries: { ...binaries, ffmpeg }, signal: new AbortController().signal, folder: async () => folder };
  const colour = { indexes: [3, end - 1], size: { widthPx: 4, heightPx: 2 } };
  const scan = { source, range: { first: 2, end }, greySidePx: 2, colour, scratchPath: join(folder, 'scan') };
  const leftovers = () => readdirSync(folder).filter((name) => name.startsWith('scan'));
  return { leftovers, done: scanFrames(tools, scan, (frames) => use(frames, folder)) };
}

/** The number of a frame, from its brightness. */
const numberOf = (frame) => Math.round(frame[0] / 12);

beforeAll(async () => {
  const location = join(scratchFolder(), 'ramp.mp4');
  await makeClip(location, { video: 'nullsrc=s=64x36:r=10:d=2,geq=r=12*N:g=12*N:b=12*N', audio: false });
  const tools = { binaries, signal: new AbortController().signal };
  source = { location, facts: await probedFacts(tools, location) };
});

test('frames are waited for, and are given while ffmpeg still runs', async () => {
  const gates = { before: 'sleep 0.2', after: 'until [ -e read ]; do sleep 0.05; done' };
  const { done, leftovers } = scanWith(gates, async (frames, folder) => {
    const seen = [...(await frames.greysOf({ first: 5, end: 8 })), await frames.colourOf(19)];
    writeFileSync(join(folder, 'read'), '');
    return seen.map(numberOf);
  });
  expect([await done, leftovers()]).toEqual([[5, 6, 7, 19], []]);
});

test('frames that the source lacks are left out', async () => {
  const use = async (frames) => [
    (await frames.greysOf({ first: 18, end: 25 })).map(numberOf),
    await frames.colourOf(24),
  ];
  expect(await scanWith({}, use, 25).done).toEqual([[18, 19], undefined]);
});

test.each([
  ['before its first frame', { before: 'exit 1' }],
  ['after the last that is read', { after: 'sleep 0.2; exit 1' }],
])('an ffmpeg that fails %s fails the scan', async (_, script) => {
  const { done, leftovers } = scanWith(script, async (frames) => numberOf(await frames.colourOf(3)));
  await expect(done).rejects.toMatchObject({ code: 'encode_failed' });
  expect(leftovers()).toEqual([]);
});

test('a reader that fails ends ffmpeg', async () => {
  const { done, leftovers } = scanWith({ after: 'sleep 1000' }, async (frames) => {
    await frames.colourOf(3);
    throw new Error('no detector');
  });
  await expect(done).rejects.toThrow('no detector');
  expect(leftovers()).toEqual([]);
});
