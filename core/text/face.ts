// One font of a font file, as HarfBuzz reads it.
import * as hb from 'harfbuzzjs';
import { clamp } from '../media/clamp.ts';

/** OpenType's numbers for a font's names. */
const [FAMILY, FULL_NAME, TYPOGRAPHIC_FAMILY] = [1, 4, 16];
/** Offsets in the OS/2 table. */
const [WEIGHT, WIDTH, SELECTION, WINDOWS_ASCENT, WINDOWS_DESCENT] = [4, 6, 62, 74, 76];
const NORMAL_WIDTH = 5;
/** These characters steer shaping and direction, and need no glyph. */
const INVISIBLE = /\p{Default_Ignorable_Code_Point}|\p{Zs}/u;

export class Face {
  readonly path: string;
  /** The name that groups a regular, a bold and their italics. libass finds the font by this one. */
  readonly family: string;
  /** Every name that the file gives the face. */
  readonly names: readonly string[];
  readonly weight: number;
  readonly italic: boolean;
  /** How far the face is from a normal width, in OpenType's steps. */
  readonly stretch: number;
  /** The height that libass takes for the font's size, in ems. */
  readonly windowsHeight: number;
  readonly inColour: boolean;
  readonly #face: hb.Face;
  readonly #plain: hb.Font;
  readonly #weights?: { readonly min: number; readonly max: number };
  readonly #instances = new Map<number, hb.Font>();
  readonly #has = new Map<string, boolean>();

  /** The faces in a font file, and none for any other file. */
  static allIn(path: string, bytes: Buffer): Face[] {
    const count = bytes.length > 12 && bytes.toString('latin1', 0, 4) === 'ttcf' ? bytes.readUInt32BE(8) : 1;
    const blob = new hb.Blob(bytes);
    return Array.from({ length: Math.min(count, 256) }, (_, index) => new hb.Face(blob, index))
      .filter((face) => face.listNames().some(({ nameId }) => nameId === FAMILY))
      .map((face) => new Face(path, face));
  }

  private constructor(path: string, face: hb.Face) {
    this.path = path;
    this.#face = face;
    this.#plain = new hb.Font(face);
    const entries = face.listNames().toSorted((a, b) => +b.language.startsWith('en') - +a.language.startsWith('en'));
    this.names = [FAMILY, TYPOGRAPHIC_FAMILY, FULL_NAME].flatMap((id) =>
      entries.filter(({ nameId }) => nameId === id).map(({ language }) => face.getName(id, language)),
    );
    this.family = this.names[0] ?? '';
    const table = Buffer.from(face.referenceTable('OS/2') ?? []);
    const field = (at: number): number => (at + 2 <= table.length ? table.readUInt16BE(at) : 0);
    this.weight = field(WEIGHT) || 400;
    this.italic = (field(SELECTION) & 1) === 1;
    this.stretch = Math.abs((field(WIDTH) || NORMAL_WIDTH) - NORMAL_WIDTH);
    const { ascender, descender } = this.#plain.hExtents();
    this.windowsHeight = (field(WINDOWS_ASCENT) + field(WINDOWS_DESCENT) || ascender - descender) / face.upem;
    this.inColour = face.hasColorPng() || face.hasColorLayers() || face.hasColorPaint();
    this.#weights = face.getAxisInfos().wght;
  }

  get unitsPerEm(): number {
    return this.#face.upem;
  }

  /** The weight of this face that is nearest to the one asked for. Only a variable font has a choice. */
  nearestWeight(weight: number): number {
    return this.#weights ? clamp(weight, this.#weights.min, this.#weights.max) : this.weight;
  }

  at(weight: number): hb.Font {
    if (!this.#weights) return this.#plain;
    let font = this.#instances.get(weight);
    if (!font) {
      font = new hb.Font(this.#face);
      font.setVariations([new hb.Variation('wght', weight)]);
      this.#instances.set(weight, font);
    }
    return font;
  }

  /** A glyph that would come out blank does not count: COLRv1 and SVG fonts map characters to empty outlines. */
  has(character: string): boolean {
    const has = this.#has.get(character) ?? (INVISIBLE.test(character) || this.#draws(character));
    if (has) this.#has.set(character, has);
    return has;
  }

  #draws(character: string): boolean {
    const glyph = this.#plain.nominalGlyph(character.codePointAt(0) ?? 0);
    if (!glyph) return false;
    return Boolean(
      this.#plain.glyphToPath(glyph) || this.layersOf(glyph).length || this.#plain.getGlyphColorPng(glyph),
    );
  }

  /** A COLRv0 glyph's outlines, from the back. One without a colour takes the text's. */
  layersOf(glyph: number): { readonly glyph: number; readonly colour?: hb.Color }[] {
    if (!this.inColour) return [];
    const palette = this.#face.getColorPalettes()[0]?.colors ?? [];
    return this.#face
      .getGlyphColorLayers(glyph)
      .map((layer) => ({ glyph: layer.glyph, colour: palette[layer.colorIndex ?? -1] }));
  }
}
