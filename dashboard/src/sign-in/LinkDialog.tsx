import type { ReactNode } from "react";
import type { SignInLink } from "../api/types";
import { dateTime } from "../lib/format";
import { type Closable, SecretDialog } from "../ui/dialogs";

interface LinkDialogProps extends Closable {
  title: string;
  link: SignInLink;
  children?: ReactNode;
}

export function LinkDialog({ link, children, ...dialog }: LinkDialogProps) {
  return (
    <SecretDialog {...dialog} secret={link.url}>
      <p>It signs in whoever opens it first, until {dateTime(link.expiresAt)}. Keep it private.</p>
      {children}
    </SecretDialog>
  );
}
