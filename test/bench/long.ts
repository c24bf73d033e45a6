// Ten minutes of the largest clip: a poster from late in it, and HLS.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { repeated } from './clips.ts';
import { baseline } from './encodes.ts';
import { cpuSeconds, interleaved, printTable, startServer, timed, times } from './meter.ts';
import { onS3 } from './s3.ts';

const LONG = { seconds: 600 };
const LATE_SECONDS = 540;

export async function poster({ clips: [clip], originals, folder, rounds }) {
  const long = await repeated(clip, originals, LONG);
  const server = await startServer(originals, folder);
  // The same frame in both files, so that each decodes as many to reach it.
  const paths = [
    `/w_640,so_${LATE_SECONDS}/${long.stem}.jpg`,
    `/w_640,so_${(LATE_SECONDS % clip.seconds).toFixed(2)}/${clip.stem}.jpg`,
  ];
  const [late, short] = await interleaved(3 * rounds, ...paths.map((path) => () => server.cold(path)));
  await server.stop();
  const { readBytes } = await onS3(long, paths[0], folder);
  printTable('A cold poster', [
    {
      'Minute nine s': late.wall.toFixed(2),
      'Short clip s': short.wall.toFixed(2),
      Ratio: times(late.wall / short.wall),
      'Read from S3': `${((100 * readBytes) / statSync(long.path).size).toFixed(1)}%`,
    },
  ]);
}

export async function hls({ clips: [clip], originals, folder, rounds }) {
  const long = await repeated(clip, originals, LONG);
  const server = await startServer(originals, folder);
  const bytesOf = async (path) => {
    const response = await fetch(server.url + path);
    if (!response.ok) throw new Error(`${path} gave ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  };
  /** Segments that were started ahead must not run into the next measurement. */
  const idle = async () => {
    for (let last; last !== cpuSeconds(server.pid); await sleep(2000)) last = cpuSeconds(server.pid);
  };
  const open = (stem, atSeconds) => async () => {
    await idle();
    server.forget();
    let [init, segment] = [];
    const readPlaylist = async () => {
      const playlist = String(await bytesOf(`/w_640/${stem}.m3u8`));
      let end = 0;
      init = /URI="(.+?)"/.exec(playlist)[1];
      [, , segment] = [...playlist.matchAll(/#EXTINF:([\d.]+),\n(.+)/g)].find(([, length]) => {
        end += Number(length);
        return end > atSeconds;
      });
      await bytesOf(init);
    };
    if (atSeconds === 0) return timed(() => readPlaylist().then(() => bytesOf(segment)));
    await readPlaylist();
    await idle();
    return timed(() => bytesOf(segment));
  };
  const [first, short, seek] = await interleaved(
    rounds,
    open(long.stem, 0),
    open(clip.stem, 0),
    open(long.stem, LATE_SECONDS),
  );
  await idle();
  await server.stop();
  const whole = await baseline(long.path, 'scale=640:-2', join(folder, 'baseline.mp4'));
  printTable('HLS at `w_640`, ten minutes', [
    {
      'Cold playlist to first segment s': first.wall.toFixed(2),
      'Encoding it whole s': whole.wall.toFixed(0),
      Sooner: times(whole.wall / first.wall),
      'Against the short clip': times(first.wall / short.wall),
      'Seek to minute nine s': seek.wall.toFixed(2),
    },
  ]);
}
