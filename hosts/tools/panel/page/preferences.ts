// The tabs, the theme and the sound.
import { all, byId } from "./dom.js";

const BEEP_HZ = 2400;
const BEEP_GAIN = 0.03;

let volume: GainNode | undefined;

export function wireTabs(): void {
  const tabs = all("[role=tab]");
  const select = (chosen: HTMLElement): void => {
    for (const tab of tabs) {
      tab.ariaSelected = String(tab === chosen);
      tab.tabIndex = tab === chosen ? 0 : -1;
      byId(tab.getAttribute("aria-controls") as string).hidden = tab !== chosen;
    }
  };
  tabs.forEach((tab, index) => {
    tab.onclick = tab.onfocus = () => select(tab);
    tab.onkeydown = ({ key }) => {
      const next = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[key];
      if (next !== undefined) tabs.at(next % tabs.length)?.focus();
    };
  });
  select(tabs[0]);
}

/** It follows the system until the user chooses. */
export function wireTheme(): void {
  const button = byId("dark");
  const system = matchMedia("(prefers-color-scheme: dark)");
  const show = (): void => {
    const theme = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
    document.documentElement.dataset.theme = theme;
    button.ariaChecked = String(theme === "dark");
  };
  system.onchange = show;
  button.onclick = () => {
    localStorage.setItem("theme", button.ariaChecked === "true" ? "light" : "dark");
    show();
  };
  show();
}

export function wireSound(): void {
  const button = byId("sound");
  button.onclick = () => {
    button.ariaChecked = String(button.ariaChecked !== "true");
    // A browser allows sound only after a gesture.
    volume ??= startTone();
    sound(false);
  };
  // The end of a beep would not reach a hidden page.
  document.addEventListener("visibilitychange", () => sound(false));
}

export function sound(isBeeping: boolean): void {
  const gain = isBeeping && byId("sound").ariaChecked === "true" ? BEEP_GAIN : 0;
  volume?.gain.setTargetAtTime(gain, volume.context.currentTime, 0.003);
}

function startTone(): GainNode {
  const audio = new AudioContext();
  const [tone, gain] = [new OscillatorNode(audio, { frequency: BEEP_HZ }), new GainNode(audio, { gain: 0 })];
  tone.connect(gain).connect(audio.destination);
  tone.start();
  return gain;
}
