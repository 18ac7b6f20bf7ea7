// workerd dispatches this event for an uncaught exception, but its published types leave it out.
declare function addEventListener(type: "error", listener: () => void): void;
