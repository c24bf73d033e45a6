import sharp from 'sharp';
import { expect, test } from 'vitest';
import { searchFaces } from '../../core/probe/faces/search.ts';
import { person } from '../support/people.ts';

const [widthPx, heightPx] = [640, 360];

/** Draws a person for each `[middle, height]`, and gives the middles of those who are found, to the nearest 20 pixels. */
async function found(effort, ...people) {
  const layers = people.map(async ([middle, height]) => ({
    input: await person(height),
    left: Math.round(middle - (5 / 14) * height),
    top: 100,
  }));
  const wall = sharp({ create: { width: widthPx, height: heightPx, channels: 3, background: '#8090a0' } });
  const rgb = await wall
    .composite(await Promise.all(layers))
    .removeAlpha()
    .raw()
    .toBuffer();
  const faces = await searchFaces({ widthPx, heightPx, rgb }, effort, 0);
  return faces.map(({ xPx }) => 20 * Math.round(xPx / 20)).sort((a, b) => a - b);
}

test.each([40, 220, 320, 420, 600])('a survey finds a face ten pixels wide at %i', async (middle) => {
  expect(await found('survey', [middle, 24])).toEqual([middle]);
});

test('a survey finds a small face beside a large one', async () => {
  const pair = [
    [120, 160],
    [500, 26],
  ];
  expect([await found('glance', ...pair), await found('survey', ...pair)]).toEqual([[120], [120, 500]]);
});
