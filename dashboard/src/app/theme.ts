import { recall, remember } from "../lib/preferences";

export const THEMES = [
  ["system", "System theme"],
  ["light", "Light"],
  ["dark", "Dark"],
] as const;

export const savedTheme = () => recall("theme") ?? "system";

export function applyTheme(theme: string) {
  document.documentElement.dataset.theme = theme;
  remember("theme", theme);
}
