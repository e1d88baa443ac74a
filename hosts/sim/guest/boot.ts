// Runs inside XS: the entry of the simulator's image.
import main from "../../../main";
import { createBoard } from "./board";
import type { Natives } from "./natives";

/** Returns the function through which the host delivers every later event. */
export default function boot(natives: Natives): (handler: number) => void {
  const handlers: (() => void)[] = [];
  void main(createBoard(natives, handlers));
  return (handler) => handlers[handler]();
}
