// Cold requests for whole short files, beside what luamp would run.
import { join } from 'node:path';
import { frameTimes } from '../support/media.ts';
import { geometricMean, interleaved, pair, plainFfmpeg, printTable, ssimOf, startServer, times } from './meter.ts';

const cover = (width, height) =>
  `scale=${width}:${height}:force_original_aspect_ratio=increase,crop=${width}:${height},setsar=1`;
const BASELINE_GRAPHS = {
  w_640: 'scale=640:-2',
  'w_480,h_360,c_fill': cover(480, 360),
  'w_640,h_1136,c_pad,b_blurred': [
    `split[a][b];[a]hue=b=-1,boxblur=20,${cover(640, 1136)}[behind]`,
    '[b]scale=640:1136:force_original_aspect_ratio=decrease:force_divisible_by=2,setsar=1[picture]',
    '[behind][picture]overlay=(W-w)/2:(H-h)/2',
  ].join(';'),
};

export function baseline(path, graph, output) {
  return plainFfmpeg(['-i', path, '-filter_complex', graph, '-c:v', 'libx264', '-c:a', 'copy'], output);
}

async function warmServer({ originals, folder, clips }) {
  const server = await startServer(originals, folder, { ffmpeg: { logTimings: true } });
  await server.cold(`/w_64,du_1/${clips.at(-1).stem}.mp4`);
  return server;
}

export async function speed(run) {
  const server = await warmServer(run);
  const [ourFile, theirFile] = ['ours.mp4', 'baseline.mp4'].map((name) => join(run.folder, name));
  const rows = [];
  const ratios = { speed: [], cpu: [], bytes: [] };
  for (const clip of run.clips) {
    const frameCount = (await frameTimes(clip.path)).length;
    for (const [flags, graph] of Object.entries(BASELINE_GRAPHS)) {
      const [ours, theirs, floor] = await interleaved(
        run.rounds,
        () => server.cold(`/${flags}/${clip.stem}.mp4`, ourFile),
        () => baseline(clip.path, graph, theirFile),
        () => plainFfmpeg(['-i', clip.path, '-an']),
      );
      // ffmpeg at its defaults repeats the first frame when the picture starts after the sound.
      const repeats = (await frameTimes(theirFile)).length - frameCount;
      const theirSsims = [];
      for (const skipped of new Set([0, Math.max(0, repeats)]))
        theirSsims.push(await ssimOf(theirFile, clip.path, graph, skipped));
      ratios.speed.push(theirs.wall / ours.wall);
      ratios.cpu.push(ours.cpu / theirs.cpu);
      ratios.bytes.push(ours.bytes / theirs.bytes);
      rows.push({
        Clip: clip.label,
        Flags: `\`${flags}\``,
        Speed: times(theirs.wall / ours.wall),
        'Wall s': pair(ours.wall, theirs.wall),
        'Decoding alone s': floor.wall.toFixed(2),
        'CPU s': pair(ours.cpu, theirs.cpu, 1),
        'ffmpeg MB': pair(ours.megabytes, theirs.megabytes, 0),
        Bytes: times(ours.bytes / theirs.bytes),
        SSIM: pair(await ssimOf(ourFile, clip.path, graph), Math.max(...theirSsims), 4),
        'Not ffmpeg': `${Math.round(100 * (1 - ours.ffmpegSeconds / ours.wall))}%`,
      });
    }
  }
  await server.stop();
  printTable('Cold requests (Clipwright / baseline)', rows);
  const [speedUp, cpu, bytes] = Object.values(ratios).map((values) => times(geometricMean(values)));
  console.log(`\nGeometric means: ${speedUp} the speed, ${cpu} the CPU time, ${bytes} the bytes.`);
}

export async function copies(run) {
  const server = await warmServer(run);
  const rows = [];
  for (const { path, stem, label } of run.clips) {
    const paths = {
      Muting: `/ac_none/${stem}.mp4`,
      'To MOV': `/f_mov/${stem}`,
      'A `c_limit` already met': `/c_limit,w_3840/${stem}.mp4`,
    };
    const requests = Object.values(paths).map((one) => () => server.cold(one));
    const [theirs, ...ours] = await interleaved(
      run.rounds,
      () => baseline(path, 'null', join(run.folder, 'baseline.mp4')),
      ...requests,
    );
    const cells = Object.keys(paths).map((name, nth) => [name, times(theirs.wall / ours[nth].wall)]);
    rows.push({ Clip: label, 'Baseline s': theirs.wall.toFixed(2), ...Object.fromEntries(cells) });
  }
  await server.stop();
  printTable("Work that changes no pixels, in times the baseline's speed", rows);
}

export async function webm(run) {
  const server = await warmServer(run);
  const rows = [];
  for (const { path, stem, label } of run.clips) {
    const files = ['webm', 'mp4'].map((format) => join(run.folder, `ours.${format}`));
    const [vp9, h264] = await interleaved(
      run.rounds,
      ...['webm', 'mp4'].map((format, nth) => () => server.cold(`/w_640/${stem}.${format}`, files[nth])),
    );
    const ssims = [
      await ssimOf(files[0], path, BASELINE_GRAPHS.w_640),
      await ssimOf(files[1], path, BASELINE_GRAPHS.w_640),
    ];
    rows.push({
      Clip: label,
      Time: times(vp9.wall / h264.wall),
      Bytes: times(vp9.bytes / h264.bytes),
      SSIM: pair(...ssims, 4),
    });
  }
  await server.stop();
  printTable('`w_640` as WebM / as MP4', rows);
}
