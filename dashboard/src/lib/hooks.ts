import { useCallback, useEffect, useRef, useState } from "react";
import { useSearchParams } from "react-router";
import { editedMembers } from "./json";

export function useDebounced<T>(value: T, delayMs: number): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), delayMs);
    return () => clearTimeout(timer);
  }, [value, delayMs]);
  return settled;
}

/** The members of a form's `body` that differ from when the form was opened. */
export function useEdits<T extends object>(body: T): Partial<T> {
  const [opened] = useState(body);
  return editedMembers(opened, body);
}

/** For work that outlasts its component, such as a write whose dialog is closed meanwhile. */
export function useIsMounted() {
  const isMounted = useRef(true);
  useEffect(() => {
    isMounted.current = true;
    return () => void (isMounted.current = false);
  }, []);
  return isMounted;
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
