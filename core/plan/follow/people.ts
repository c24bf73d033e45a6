// Who is in a shot, and whom a crop should show.
import type { Interval } from '../../media/facts.ts';
import { type Axis, type Box, boxAround, type Pair, pairOf, type SampledFrame, type SeenFace } from './sightings.ts';

type Sighting = SeenFace & { readonly seconds: number };
/** One person's face over time, which is never empty. */
export type Person = readonly [Sighting, ...Sighting[]];

/** A face that comes back within this time, near where it was, is the same person. */
const LONGEST_ABSENCE_SECONDS = 3;
/** How far a face may get between two sightings, beyond its own size, in shares of the picture. */
const STRIDE = { perSecond: 0.4, most: 0.2 };
/** A face that was seen only once counts if it has this score. */
const SURE_SCORE = 0.75;
/** For this long, a person who is no longer seen still counts. */
const MEMORY_SECONDS = 1;
/** Shares of the most prominent person's weight: to be an equal, to stay the subject, and to be one of the group. */
const STANDING = { equal: 0.78, stays: 0.4, member: 0.45 };
/** The share of the window that a group may fill when someone joins it, and before someone is left out. */
const GROUP_FILLS = { joining: 0.88, staying: 0.98 };

/** Links faces from sample to sample. A link depends on no later sample. */
export function peopleIn(samples: readonly SampledFrame[]): Person[] {
  const people: [Sighting, ...Sighting[]][] = [];
  for (const { seconds, faces: seen } of samples) {
    // An image gives no second sighting to wait for.
    const faces = samples.length > 1 ? seen : seen.map((face) => ({ ...face, score: SURE_SCORE }));
    const links = people
      .flatMap((person) => faces.map((face) => ({ person, face, gap: gapBetween(lastOf(person), face, seconds) })))
      .filter(({ gap }) => gap <= 1)
      .sort((a, b) => a.gap - b.gap);
    const unlinked = new Set(faces);
    for (const { person, face } of links)
      if (lastOf(person).seconds < seconds && unlinked.delete(face)) person.push({ ...face, seconds });
    for (const face of unlinked) people.push([{ ...face, seconds }]);
  }
  return people;
}

const lastOf = (person: Person): Sighting => person.at(-1) ?? person[0];
const sideOf = ({ size }: Box): number => Math.sqrt(size[0] * size[1]);

/** Above 1, they are two people. */
function gapBetween(last: Sighting, face: SeenFace, seconds: number): number {
  const absence = seconds - last.seconds;
  const growth = Math.abs(Math.log2(sideOf(face) / sideOf(last)));
  if (absence > LONGEST_ABSENCE_SECONDS || growth > 1) return Number.POSITIVE_INFINITY;
  const stride = Math.min(STRIDE.most, STRIDE.perSecond * absence);
  return Math.hypot(...pairOf((axis) => (face.centre[axis] - last.centre[axis]) / (last.size[axis] + stride)));
}

/** Where a face is at a moment, going by its sightings before `horizon`. */
function faceAt(person: Person, seconds: number, horizon: number): Box {
  const before = person.findLast((one) => one.seconds <= seconds) ?? person[0];
  const after = person.find((one) => one.seconds > seconds && one.seconds < horizon) ?? before;
  const share = after === before ? 0 : (seconds - before.seconds) / (after.seconds - before.seconds);
  const between = (from: Pair, to: Pair): Pair => pairOf((axis) => from[axis] + share * (to[axis] - from[axis]));
  return { centre: between(before.centre, after.centre), size: between(before.size, after.size) };
}

/** Large, clear faces that stay in view weigh most, and those in the middle a little more. */
function weightOf(person: Person, [seconds, horizon]: Interval): number {
  const known = person.filter((one) => one.seconds < horizon);
  if (known.length < 2 && person[0].score < SURE_SCORE) return 0;
  return known
    .filter((one) => one.seconds >= seconds - MEMORY_SECONDS)
    .reduce((sum, one) => sum + Math.sqrt(one.score) * sideOf(one) * (1 - 0.6 * Math.abs(one.centre[0] - 0.5)), 0);
}

/**
 * Whom to show from a moment on: the subject first, and then those who fit beside them.
 * @param ahead from that moment to the end of what may be known.
 * @param shown whom it showed until then.
 */
export function chooseGroup(
  people: readonly Person[],
  ahead: Interval,
  window: Pair,
  shown: readonly Person[],
): Person[] {
  const [seconds, horizon] = ahead;
  const hasCome = (person: Person): boolean => person[0].seconds <= seconds + MEMORY_SECONDS;
  const ranked = people
    .filter((person) => shown.length === 0 || shown.includes(person) || hasCome(person))
    .map((person) => ({ person, weight: weightOf(person, ahead) }))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight);
  const atLeast = (share: number): Person[] =>
    ranked.filter(({ weight }) => weight >= share * (ranked[0]?.weight ?? 0)).map(({ person }) => person);
  const across = (person: Person): number => faceAt(person, seconds, horizon).centre[0];
  // Of equals the leftmost is taken, so that every stretch of a long shot comes to the same one.
  const subject =
    atLeast(STANDING.stays).find((person) => person === shown[0]) ??
    atLeast(STANDING.equal).sort((a, b) => across(a) - across(b))[0];
  if (!subject) return [];
  const group = [subject];
  for (const other of atLeast(STANDING.member).filter((person) => person !== subject && hasCome(person))) {
    const [fills, moments] = shown.includes(other)
      ? [GROUP_FILLS.staying, [seconds]]
      : [GROUP_FILLS.joining, [seconds, seconds + MEMORY_SECONDS]];
    const fitsAt = (moment: number): boolean =>
      groupAt([...group, other], moment, horizon).size.every((side, axis) => side <= fills * window[axis as Axis]);
    if (moments.every(fitsAt)) group.push(other);
  }
  return group;
}

export function groupAt(group: readonly Person[], seconds: number, horizon: number): Box {
  return boxAround(group.map((person) => faceAt(person, seconds, horizon)));
}
