// The page's line to the simulator.
import { byId, setText } from "./dom.js";
import type { Action, Update } from "./messages.js";

const PROBLEM_SHOWN_MS = 6000;
const ACTION_TIMEOUT_MS = 10_000;
const RETRY_MS = 2000;

let problemTimer: number | undefined;
let lastAction = Promise.resolve(true);

/** Resolves to whether it was done; if not, the page says why. Actions arrive in the order given. */
export function act(action: Action): Promise<boolean> {
  return (lastAction = lastAction.then(async () => {
    const problem = await send(action).catch(() => "the simulator does not answer");
    setText(byId("problem"), problem && problem[0].toUpperCase() + problem.slice(1));
    clearTimeout(problemTimer);
    problemTimer = setTimeout(() => setText(byId("problem"), ""), PROBLEM_SHOWN_MS);
    return problem === "";
  }));
}

async function send(action: Action): Promise<string> {
  const response = await fetch("action", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(action),
    signal: AbortSignal.timeout(ACTION_TIMEOUT_MS),
  });
  return response.text();
}

export function follow(onUpdate: (update: Update) => void, onLost: () => void): void {
  let source: EventSource | undefined;
  const connect = (): void => {
    source?.close();
    // A browser gives one address six connections, which tabs in the background must not use up.
    if (document.hidden) return;
    source = new EventSource("events");
    source.onmessage = ({ data }: MessageEvent<string>) => {
      onUpdate(JSON.parse(data) as Update);
      showConnection(true);
    };
    source.onerror = () => {
      showConnection(false);
      onLost();
      if (source?.readyState === EventSource.CLOSED) setTimeout(connect, RETRY_MS);
    };
  };
  document.addEventListener("visibilitychange", connect);
  connect();
}

function showConnection(isLive: boolean): void {
  document.body.classList.toggle("live", isLive);
  setText(byId("connection"), isLive ? "Live" : "Not connected");
}
