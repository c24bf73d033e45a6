import { clamp } from '../../core/media/clamp.ts';
import { printable } from './outcome.ts';

interface Screen {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

const BAR_CHARACTERS = 24;
const CLEAR_LINE = '\r\x1b[2K';

/** A bar on the last line of a terminal. Anywhere else it draws nothing, and only its notes are written. */
export class ProgressBar {
  readonly #screen: Screen;
  #line = '';

  constructor(screen: Screen = process.stderr) {
    this.#screen = screen;
  }

  get isVisible(): boolean {
    return Boolean(this.#screen.isTTY);
  }

  /** @param share from 0 to 1. */
  show(share: number, label: string): void {
    const clamped = clamp(share, 0, 1);
    const bar = '█'.repeat(Math.floor(clamped * BAR_CHARACTERS)).padEnd(BAR_CHARACTERS, '░');
    const line = `${bar} ${String(Math.floor(clamped * 100)).padStart(3)}% ${printable(label)}`;
    // A line that wraps cannot be drawn over.
    this.#draw(line.slice(0, (this.#screen.columns || 80) - 1));
  }

  /** Writes a line that stays, above the bar. */
  note(text: string): void {
    this.#screen.write(this.isVisible ? `${CLEAR_LINE}${printable(text)}\n${this.#line}` : `${printable(text)}\n`);
  }

  clear(): void {
    this.#draw('');
  }

  #draw(line: string): void {
    if (this.isVisible && line !== this.#line) this.#screen.write(CLEAR_LINE + line);
    this.#line = line;
  }
}
