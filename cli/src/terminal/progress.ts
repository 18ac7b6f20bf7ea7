import { note, safe } from "./output";

const PATIENCE_MS = 1000;
const ERASE_LINE = "\r\u001b[K";

/** Says what is going on if `work` takes over a second: a ticking line on a terminal, and one line elsewhere. */
export async function withProgress<T>(activity: string, work: () => Promise<T>): Promise<T> {
  const isLive = process.stderr.isTTY && process.env.TERM !== "dumb";
  let seconds = 0;
  const timer = setInterval(() => {
    seconds += 1;
    if (isLive) process.stderr.write(`${ERASE_LINE}${safe(activity)}… ${seconds} s`);
    else if (seconds === 1) note(`${activity}…`);
  }, PATIENCE_MS);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    if (isLive && seconds > 0) process.stderr.write(ERASE_LINE);
  }
}
