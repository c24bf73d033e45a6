import { expect, test } from 'vitest';
import { toSettings } from '../../core/config/settings.ts';
import { revisionsOf } from '../../core/jobs/revisions.ts';
import { sourceKey } from '../../core/recipe/clip.ts';
import { filesOf } from '../../core/recipe/recipe.ts';
import { recipeOf } from '../support/recipes.ts';

const MATTE = 'l_video:b.mp4/e_transition,l_video:m.mp4/fl_layer_apply/fl_layer_apply';

test.each(
  [
    ['l_subtitles:a.srt/x.mp4', 'subtitles'],
    ['sp_auto:subtitles_((code_en;file_a.vtt))/x.m3u8', 'subtitles'],
    ['w_iw_div_2/l_lut:a.cube/x.jpg', 'lut'],
    ['l_audio:a.mp3/e_loop/fl_layer_apply/x.mp4', 'loop'],
    ['e_volume:50/x.mp4', 'volume'],
    ['w_iw_div_2/e_volume:50/x.mp4', 'volume'],
    [`${MATTE}/x.mp4`, 'matte'],
    [`w_iw_div_2/${MATTE}/x.mp4`, 'matte'],
    ['c_fill,g_auto,ar_1:1/x.mp4', 'follow'],
    ['l_a/c_thumb,g_face,w_9,h_9/fl_layer_apply/x.jpg', 'follow'],
    ['c_auto,w_iw_div_2,h_90/x.m3u8', 'follow'],
    ['c_fill,g_north,w_iw_div_2,h_90/x.mp4'],
    ['c_pad,g_auto,w_90,h_90/x.mp4'],
    ['vc_none/x.mpd', 'soundStream'],
    ['vc_none/x.mp4'],
    ['b_transparent/x.webm', 'transparency'],
    ['b_transparent/x.gif', 'transparency'],
    ['w_100/x.mp4', 'tracks', 'x.mkv'],
    ['w_100/x.mp4', 'tracks', 'x.MTS'],
    ...['w_100/x.mp4', 'sp_auto/x.m3u8', 'e_loop:2/x.mp4', 'e_volume:-50/x.mp4', 'l_audio:a.mp3/x.mp4'].map((path) => [
      path,
    ]),
    ...['b_transparent/x.mp4', 'b_transparent/x.png', 'b_red/x.webm', 'l_video:b.mp4,fl_splice/x.mp4'].map((path) => [
      path,
    ]),
  ].map(([path, word = 'nothing', key = 'x.mov']) => [path, word, key]),
)('%s is renamed for %s', async (path, word, key) => {
  const recipe = await recipeOf(path);
  const overlays = Object.fromEntries(filesOf(recipe).map((file) => [sourceKey(file), { key: file.name }]));
  expect(revisionsOf({ original: { key }, overlays, recipe }, toSettings({})) ?? ['nothing']).toEqual([word]);
});

test('a steady crop keeps the name that it had', async () => {
  const inputs = { original: { key: 'x.mov' }, overlays: {}, recipe: await recipeOf('c_fill,g_auto,ar_1:1/x.mp4') };
  expect(revisionsOf(inputs, toSettings({ autoCrop: 'steady' }))).toBeUndefined();
});
