// Small things that this browser remembers. A browser that blocks storage just forgets them.

type Preference = "theme" | "project" | `environment.${string}`;

export function recall(name: Preference): string | null {
  try {
    return localStorage.getItem(`burgee.${name}`);
  } catch {
    return null;
  }
}

export function remember(name: Preference, value: string) {
  try {
    localStorage.setItem(`burgee.${name}`, value);
  } catch {
    // Storage is blocked or full.
  }
}
