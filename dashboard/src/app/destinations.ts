// The pages that the sidebar lists and the search finds.

import {
  ArrowDownUp,
  Building2,
  Flag,
  Gauge,
  GitCompareArrows,
  GitPullRequestArrow,
  History,
  KeyRound,
  Layers,
  type LucideIcon,
  MonitorSmartphone,
  ScrollText,
  Settings,
  Target,
  Users,
  UserSearch,
  Webhook,
} from "lucide-react";

export interface Destination {
  path: string;
  name: string;
  icon: LucideIcon;
  isForAdmins?: boolean;
}

const PROJECT_PAGES: Destination[] = [
  { path: "flags", name: "Flags and configs", icon: Flag },
  { path: "segments", name: "Segments", icon: Target },
  { path: "metrics", name: "Metrics", icon: Gauge },
  { path: "lookup", name: "Look up a person", icon: UserSearch },
  { path: "proposals", name: "Proposals", icon: GitPullRequestArrow },
  { path: "compare", name: "Compare", icon: GitCompareArrows },
  { path: "history", name: "History", icon: History },
  { path: "audit", name: "Audit log", icon: ScrollText },
  { path: "environments", name: "Environments", icon: Layers },
  { path: "webhooks", name: "Webhooks", icon: Webhook, isForAdmins: true },
  { path: "transfer", name: "Import and export", icon: ArrowDownUp },
];

const WORKSPACE_PAGES: Destination[] = [
  { path: "flags", name: "Workspace flags", icon: Building2 },
  { path: "members", name: "Members", icon: Users, isForAdmins: true },
  { path: "tokens", name: "API tokens", icon: KeyRound, isForAdmins: true },
  { path: "settings", name: "Workspace settings", icon: Settings, isForAdmins: true },
  { path: "sign-ins", name: "Your sign-ins", icon: MonitorSmartphone },
];

const offered = (pages: Destination[]) => (isAdmin: boolean) =>
  pages.filter(({ isForAdmins }) => isAdmin || !isForAdmins);

export const projectPages = offered(PROJECT_PAGES);
export const workspacePages = offered(WORKSPACE_PAGES);
