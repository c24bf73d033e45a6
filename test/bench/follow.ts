// What a crop that follows costs, beside the same crop with a fixed gravity.
import { blocksAround } from '../../core/plan/follow/camera.ts';
import { BLOCK_SECONDS } from '../../core/plan/follow/sightings.ts';
import { start } from './long.ts';
import { interleaved, plainFfmpeg, timed } from './meter.ts';
import { printTable, timeRow } from './report.ts';
import { withServer } from './server.ts';

/** The least that a scan can cost: a decode that leaves out what it may, with no detector. */
const decode =
  ({ path }, ...options) =>
  () =>
    plainFfmpeg(['-skip_loop_filter', 'all', ...options, '-i', path, '-an']);

export async function follow(run) {
  const { clips, long, rounds } = run;
  const crop = (gravity, height = 1080) => `/ar_9:16,c_fill,g_${gravity},h_${height}`;
  const file = `${clips[0].stem}.mp4`;
  const [followed, fixed, decoded, second, secondFixed] = await withServer(run, {}, (server) => {
    const secondSize = (gravity) => async () => {
      await server.cold(`${crop(gravity)}/${file}`);
      return timed(() => server.bytesOf(`${crop(gravity, 720)}/${file}`));
    };
    const cold = (gravity) => () => server.cold(`${crop(gravity)}/${file}`);
    return interleaved(rounds, cold('auto'), cold('west'), decode(clips[0]), secondSize('auto'), secondSize('west'));
  });
  // Each has a new server, so the detector's start counts.
  const opening = (gravity) => () =>
    withServer(run, {}, (server) => timed(() => start(server, `${crop(gravity)}/${long.stem}.m3u8`)));
  const scannedSeconds = (blocksAround(0)[1] + 1) * BLOCK_SECONDS;
  const [segment, fixedSegment, decodedOpening] = await interleaved(
    rounds,
    opening('auto'),
    opening('west'),
    decode(long, '-t', String(scannedSeconds)),
  );
  printTable('`g_auto` at 9:16', [
    timeRow(`A cold file of ${clips[0].label}`, '`g_west`', [followed, fixed], 1.5),
    timeRow('Only decoding it', 'that `g_west`', [decoded, fixed]),
    timeRow('A second size of it', '`g_west`', [second, secondFixed]),
    timeRow('The first segment of ten minutes', '`g_west`', [segment, fixedSegment], 2),
    timeRow(`Only decoding their first ${scannedSeconds} s`, 'that `g_west`', [decodedOpening, fixedSegment]),
  ]);
}
