// What a crop that follows costs, beside the same crop with a fixed gravity.
import { start } from './long.ts';
import { interleaved, plainFfmpeg, timed } from './meter.ts';
import { printTable, timeRow } from './report.ts';
import { withServer } from './server.ts';

export async function follow(run) {
  const { clips, long, short, rounds } = run;
  const crop = (gravity, height = 1080) => `/ar_9:16,c_fill,g_${gravity},h_${height}`;
  const file = `${clips[0].stem}.mp4`;
  const [followed, fixed, decoded, second, secondFixed] = await withServer(run, {}, (server) => {
    const secondSize = (gravity) => async () => {
      await server.cold(`${crop(gravity)}/${file}`);
      return timed(() => server.bytesOf(`${crop(gravity, 720)}/${file}`));
    };
    const cold = (gravity) => () => server.cold(`${crop(gravity)}/${file}`);
    const decode = () => plainFfmpeg(['-skip_loop_filter', 'all', '-i', clips[0].path, '-an']);
    return interleaved(rounds, cold('auto'), cold('west'), decode, secondSize('auto'), secondSize('west'));
  });
  // Each has a new server. Unless that has cropped another video before, the detector's start counts.
  const opening = (gravity, isFirst?) => () =>
    withServer(run, {}, async (server) => {
      if (!isFirst) await server.bytesOf(`${crop(gravity)}/${short.stem}.jpg`);
      return timed(() => start(server, `${crop(gravity)}/${long.stem}.m3u8`));
    });
  const segmentRow = async (what, isFirst?) =>
    timeRow(what, '`g_west`', await interleaved(rounds, opening('auto', isFirst), opening('west', isFirst)), 2);
  printTable('`g_auto` at 9:16', [
    timeRow(`A cold file of ${clips[0].label}`, '`g_west`', [followed, fixed], 1.5),
    timeRow('A bare decode of it', 'that `g_west`', [decoded, fixed]),
    timeRow('A second size of it', '`g_west`', [second, secondFixed]),
    await segmentRow('The first segment of ten cold minutes'),
    await segmentRow('The same, if the detector has to start', true),
  ]);
}
