import { useMutation, useQuery } from "@tanstack/react-query";
import { api } from "../api/client";
import { apiQuery } from "../api/hooks";
import { useMe } from "../app/scope";
import { Button } from "../ui/controls";
import { ErrorNotice } from "../ui/feedback";

/** Those that this sign-in can switch to. Only single sign-on has any. */
export function useOtherWorkspaces() {
  const { workspaceId } = useMe();
  // Nothing that happens in this workspace changes them.
  const { data } = useQuery({ ...apiQuery("GET /sessions/workspaces", {}), meta: { frozen: true } });
  return data?.filter(({ id }) => id !== workspaceId) ?? [];
}

/** With `staysOnPage`, the same address is opened again in the chosen workspace. */
export function OtherWorkspaces({ staysOnPage }: { staysOnPage?: boolean }) {
  const workspaces = useOtherWorkspaces();
  const { mutate, error, isPending, isSuccess } = useMutation({
    mutationFn: (workspaceId: string) => api("POST /sessions/switch", { body: { workspaceId } }),
    // A new page keeps nothing that was loaded from the last workspace.
    onSuccess: () => (staysOnPage ? location.reload() : location.assign("/")),
  });
  return (
    <>
      {workspaces.map(({ id, name, isMember }) => (
        <Button key={id} disabled={isPending || isSuccess} onClick={() => mutate(id)}>
          <span className="truncate">{isMember ? `Switch to ${name}` : `Join ${name} as a viewer`}</span>
        </Button>
      ))}
      <ErrorNotice error={error} />
    </>
  );
}
