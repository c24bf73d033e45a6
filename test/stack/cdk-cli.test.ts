// `npx cdk synth` in the checkout, and the layer that it assembles.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gzipSync, inflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { assembleLayer } from '../../layers/ffmpeg/assemble.ts';
import { RELEASE } from '../../layers/ffmpeg/release.ts';
import { file, startOrigin } from '../support/origin.ts';
import { fakeProgram } from '../support/programs.ts';
import { scratchFolder } from '../support/site.ts';

const run = (args, env) =>
  promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } }).catch((error) => error);
const [ffmpeg, ffprobe] = [fakeProgram({ fill: 1 }), fakeProgram({ fill: 2 })];

function folderWith(files) {
  const folder = scratchFolder();
  for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
  return folder;
}

/** Reads a zip by its directory, as Lambda does. */
function unzip(path) {
  const [zip, entries] = [readFileSync(path), {}];
  for (let at = zip.readUInt32LE(zip.length - 6); zip.readUInt32LE(at) === 0x02014b50; ) {
    const nameBytes = zip.readUInt16LE(at + 28);
    const start = zip.readUInt32LE(at + 42) + 30 + nameBytes;
    entries[zip.toString('utf8', at + 46, at + 46 + nameBytes)] = {
      mode: zip.readUInt16LE(at + 40).toString(8),
      bytes: inflateRawSync(zip.subarray(start, start + zip.readUInt32LE(at + 20))),
    };
    at += 46 + nameBytes;
  }
  return entries;
}
const LAYER = { 'bin/ffmpeg': { mode: '100755', bytes: ffmpeg }, 'bin/ffprobe': { mode: '100755', bytes: ffprobe } };

describe('cdk synth', () => {
  async function synth(...context) {
    const output = scratchFolder();
    const args = ['node_modules/aws-cdk/bin/cdk', 'synth', '--quiet', '--no-notices', '--output', output];
    const env = { XDG_CACHE_HOME: scratchFolder(), CDK_HOME: scratchFolder() };
    return { output, ...(await run([...args, ...context.flatMap((pair) => ['-c', pair])], env)) };
  }

  test('puts the layer into the assembly, and warns of an open stack', async () => {
    const { code, output, stderr } = await synth(`ffmpegFolder=${folderWith({ ffmpeg, ffprobe })}`);
    expect([code, stderr]).toEqual([undefined, expect.stringContaining('open and uncapped')]);
    const zips = readdirSync(output).filter((name) => name.endsWith('.zip'));
    expect(zips.map((name) => unzip(join(output, name)))).toEqual([LAYER]);
  });

  test('with no source for ffmpeg fails, and names the three ways to give one', async () => {
    const { code, stderr } = await synth(`ffmpegMirror=${(await startOrigin()).url}`);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/404.*ffmpegMirror.*ffmpegFolder.*ffmpegLayerArn/s)]);
  });
});

describe('the layer', () => {
  test('is of the release that ffmpeg-static names', () => {
    const lock = JSON.parse(readFileSync('package-lock.json', 'utf8'));
    expect([lock.packages['node_modules/ffmpeg-static'].version, RELEASE.tag]).toEqual(['5.3.0', 'b6.1.1']);
  });

  test('is downloaded for the architecture of the function, once', async () => {
    const mirror = await startOrigin();
    const programs = [1, 2].map((fill) => fakeProgram({ machine: 183, fill }));
    const paths = ['/v1/ffmpeg-linux-arm64.gz', '/v1/ffprobe-linux-arm64.gz'];
    for (const [nth, path] of paths.entries()) mirror.routes[path] = file(gzipSync(programs[nth]));
    const checksums = { 'ffmpeg-linux-arm64': createHash('sha256').update(programs[0]).digest('hex') };
    const source = {
      architecture: 'arm64',
      mirrorUrl: mirror.url,
      cacheFolder: scratchFolder(),
      release: { tag: 'v1', checksums },
    };
    // It blocks while it downloads, so it cannot share a process with the mirror.
    const program = `const { assembleLayer } = await import('./layers/ffmpeg/assemble.ts');
      process.stdout.write(assembleLayer(${JSON.stringify(source)}));`;
    const { stdout: zip } = await run(['--input-type=module', '-e', program]);
    expect(Object.values(unzip(zip)).map(({ bytes }) => bytes)).toEqual(programs);
    mirror.stop();
    expect([assembleLayer(source), mirror.paths()]).toEqual([zip, paths]);
  });

  test.each([
    ['is for macOS', { ffmpeg: Buffer.from('\xcf\xfa\xed\xfe'.repeat(99), 'latin1') }, /is not a Linux program/],
    ['is for another processor', { ffmpeg: fakeProgram({ machine: 183 }) }, /built for arm64.*runs on x64/],
    ['is not static', { ffmpeg: fakeProgram({ segmentType: 3 }) }, /not a static build/],
    ['is cut short', { ffmpeg: ffmpeg.subarray(0, 150) }, /cut short/],
    ['has the wrong checksum', { 'ffmpeg-linux-x64.gz': gzipSync(ffmpeg) }, /SHA-256 \w{64}, not e7e7fb30/],
    ['is missing', {}, /holds neither ffmpeg nor ffmpeg-linux-x64/],
    ['is too large', { ffmpeg }, /take 251 MB, and Lambda allows 250/, 250 * 1024 ** 2],
  ])('is refused if ffmpeg %s', (_, files, message, codeBytes = 0) => {
    const [folder, cacheFolder] = [folderWith({ ...files, ffprobe }), scratchFolder()];
    expect(() => assembleLayer({ architecture: 'x64', folder, cacheFolder, codeBytes })).toThrow(message);
    expect(readdirSync(cacheFolder)).toEqual([]);
  });
});
