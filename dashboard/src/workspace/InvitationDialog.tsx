import type { SignInLink } from "../api/types";
import { LinkDialog } from "../sign-in/LinkDialog";
import { useHasProvider } from "../sign-in/session";
import { Button, Copyable } from "../ui/controls";
import { type Closable, Dialog, SecretDialog } from "../ui/dialogs";
import { Fold } from "../ui/page";

/** A member, with whichever secrets have just been made for them. */
export interface Invitation {
  email: string;
  link?: SignInLink;
  token?: string | null;
}

export function InvitationDialog({ email, link, token, onClose }: Invitation & Closable) {
  const hasProvider = useHasProvider();
  if (link) {
    return (
      <LinkDialog title={`The sign-in link of ${email}`} link={link} onClose={onClose}>
        <p>
          A sign-in lasts 14 days. After that they need{" "}
          {hasProvider ? "single sign-on, a new link" : "a new link"} or their token.
        </p>
        {token && (
          <Fold title="Their token" about="It does not expire">
            <Copyable label="the token" text={token} />
          </Fold>
        )}
      </LinkDialog>
    );
  }
  if (token) return <SecretDialog title={`The token of ${email}`} secret={token} onClose={onClose} />;
  return (
    <Dialog
      title={`Added ${email}`}
      onClose={onClose}
      footer={
        <Button look="primary" onClick={onClose}>
          Done
        </Button>
      }
    >
      <p>Burgee sends no email. Ask them to sign in here with single sign-on:</p>
      <Copyable label="the address" text={location.origin} />
    </Dialog>
  );
}
