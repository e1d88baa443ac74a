import type { Companions } from "./definition";
import type { Instruction } from "./instructions";
import type { Value } from "./syntax";

/** The valid commands of one reply. Of two with one name, the later wins. */
export class Batch implements Companions {
  readonly #byName = new Map<string, Instruction>();
  /** The same, in the order of the command table. */
  readonly #inOrder: Instruction[] = [];
  readonly #settings: Readonly<Record<string, Value>>;
  readonly #mostRepeats: number;
  /** The repeatable commands, and one more than may be kept if too many have come. */
  #repeats: Instruction[] | undefined;

  /** `mostRepeats` is how many repeatable commands to keep. With none, only the last of each name is. */
  constructor(settings: Readonly<Record<string, Value>>, mostRepeats = 0) {
    this.#settings = settings;
    this.#mostRepeats = mostRepeats;
  }

  get isEmpty(): boolean {
    return this.#byName.size === 0 && !this.#repeats;
  }

  get isOverfull(): boolean {
    return (this.#repeats?.length ?? 0) > this.#mostRepeats;
  }

  given(name: string): Value | undefined {
    return this.#byName.get(name)?.value;
  }

  afterwards(name: string): Value | undefined {
    return this.given(name) ?? this.#settings[name];
  }

  add(instruction: Instruction): void {
    const { command } = instruction;
    if (command.isRepeatable && this.#mostRepeats > 0) {
      if (!this.isOverfull) (this.#repeats ??= []).push(instruction);
      return;
    }
    const inOrder = this.#inOrder;
    const replaced = this.#byName.get(command.name);
    this.#byName.set(command.name, instruction);
    let place = replaced ? inOrder.indexOf(replaced) : inOrder.length;
    for (; place > 0 && inOrder[place - 1].command.order > command.order; place--)
      inOrder[place] = inOrder[place - 1];
    inOrder[place] = instruction;
  }

  /** In the order of the command table, and then the repeatable ones as they were written. */
  ordered(): readonly Instruction[] {
    const repeats = this.#repeats;
    return repeats ? this.#inOrder.concat(this.isOverfull ? repeats.slice(0, 1) : repeats) : this.#inOrder;
  }

  /** Why a valid instruction must not be obeyed, if there is a reason. */
  objection(instruction: Instruction, circumstances: object): string | undefined {
    const { command } = instruction;
    if (this.#byName.get(command.name) !== instruction && !command.isRepeatable)
      return "a later one replaces it";
    return command.objection?.(circumstances, this, instruction.value);
  }
}
