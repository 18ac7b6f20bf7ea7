import { useCallback, useEffect, useState } from "react";
import { useSearchParams } from "react-router";

export function useDebounced<T>(value: T, delayMs: number): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), delayMs);
    return () => clearTimeout(timer);
  }, [value, delayMs]);
  return settled;
}

/** State that lives in the address, so that it can be shared. */
export function useSearchParam(name: string, fallback = ""): [string, (value: string) => void] {
  const [params, setParams] = useSearchParams();
  function set(value: string) {
    const next = new URLSearchParams(location.search);
    if (value === fallback) next.delete(name);
    else next.set(name, value);
    setParams(next, { replace: true, flushSync: true, preventScrollReset: true });
  }
  return [params.get(name) ?? fallback, set];
}

/** Whether the element that takes `ref` has ever been scrolled near the window. */
export function useHasBeenSeen() {
  const [hasBeenSeen, setSeen] = useState(false);
  const ref = useCallback((element: Element | null) => {
    const observer = new IntersectionObserver(
      (entries) => entries.some(({ isIntersecting }) => isIntersecting) && setSeen(true),
      { rootMargin: "200px" },
    );
    if (element) observer.observe(element);
    return () => observer.disconnect();
  }, []);
  return { ref, hasBeenSeen };
}
