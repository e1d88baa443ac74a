// RFC 854's commands, which reach the port when a telnet client talks to a raw serial server such as ser2net.
const Command = Object.freeze({
  lowest: 236,
  endOfOption: 240,
  interrupt: 244,
  eraseCharacter: 247,
  eraseLine: 248,
  startOfOption: 250,
  escape: 255,
});
const LONGEST_OPTION = 64;

/** The control keys that telnet has commands for. */
export const Key = Object.freeze({ interrupt: 0x03, backspace: 0x08, eraseLine: 0x15 });

export interface Keyboard {
  press(byte: number): void;
  /** Something came that may have taken the place of a character. */
  noteNoise(): void;
  /** Characters may have been swallowed. */
  spoil(): void;
}

/** Takes telnet's commands out of a stream of bytes. It answers none, so a client keeps to its defaults. */
export class TelnetFilter {
  readonly #keyboard: Keyboard;
  #state: "data" | "command" | "option's number" | "option" | "command in option" = "data";
  #optionBytes = 0;

  constructor(keyboard: Keyboard) {
    this.#keyboard = keyboard;
  }

  get isIdle(): boolean {
    return this.#state === "data";
  }

  take(byte: number): void {
    const state = this.#state;
    this.#state = "data";
    if (state === "data") {
      if (byte === Command.escape) this.#state = "command";
      else this.#keyboard.press(byte);
    } else if (state === "command") this.obey(byte);
    else if (state === "option") this.skipOption(byte === Command.escape ? "command in option" : "option");
    else if (state === "command in option" && byte !== Command.endOfOption) this.skipOption("option");
  }

  private obey(command: number): void {
    const keyboard = this.#keyboard;
    this.#optionBytes = 0;
    if (command < Command.lowest || command === Command.escape) {
      // A lone FF is also what a glitch on a serial line reads as.
      keyboard.noteNoise();
      this.take(command);
    } else if (command > Command.startOfOption) this.#state = "option's number";
    else if (command === Command.startOfOption) this.#state = "option";
    else if (command === Command.interrupt) keyboard.press(Key.interrupt);
    else if (command === Command.eraseCharacter) keyboard.press(Key.backspace);
    else if (command === Command.eraseLine) keyboard.press(Key.eraseLine);
  }

  private skipOption(next: "option" | "command in option"): void {
    if (++this.#optionBytes > LONGEST_OPTION) this.#keyboard.spoil();
    else this.#state = next;
  }
}
