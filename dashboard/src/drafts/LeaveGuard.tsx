import { useEffect } from "react";
import { useBlocker } from "react-router";
import { Button } from "../ui/controls";
import { Dialog } from "../ui/dialogs";

const warn = (event: Event) => event.preventDefault();

/** While mounted, asks before the screen is left. */
export function LeaveGuard() {
  const blocker = useBlocker(
    ({ currentLocation, nextLocation }) => currentLocation.pathname !== nextLocation.pathname,
  );
  useEffect(() => {
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, []);

  if (blocker.state !== "blocked") return null;
  return (
    <Dialog
      title="Leave without saving?"
      onClose={() => blocker.reset()}
      footer={
        <>
          <Button onClick={() => blocker.reset()}>Keep editing</Button>
          <Button look="danger" onClick={() => blocker.proceed()}>
            Discard and leave
          </Button>
        </>
      }
    >
      <p>Your changes have not been saved.</p>
    </Dialog>
  );
}
