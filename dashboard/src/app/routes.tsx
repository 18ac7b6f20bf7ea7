import { createBrowserRouter, Navigate, type RouteObject } from "react-router";
import { LookUp } from "../contexts/LookUp";
import { Explain } from "../flags/Explain";
import { FlagPage } from "../flags/FlagPage";
import { FlagSettings } from "../flags/FlagSettings";
import { Targeting } from "../flags/Targeting";
import { ProjectAudit } from "../history/Audit";
import { Compare } from "../history/Compare";
import { FlagHistory } from "../history/FlagHistory";
import { Versions } from "../history/Versions";
import { Experiments } from "../insights/Experiments";
import { FlagList } from "../list/FlagList";
import { Metrics } from "../metrics/Metrics";
import { Environments } from "../project/Environments";
import { Transfer } from "../project/Transfer";
import { ProposalPage } from "../proposals/ProposalPage";
import { Proposals } from "../proposals/Proposals";
import { Rollouts } from "../rollouts/Rollouts";
import { SegmentList } from "../segments/SegmentList";
import { SegmentPage } from "../segments/SegmentPage";
import { FollowLink } from "../sign-in/FollowLink";
import { OwnSignIns } from "../sign-in/OwnSignIns";
import { WebhookPage } from "../webhooks/WebhookPage";
import { Webhooks } from "../webhooks/Webhooks";
import { Members } from "../workspace/Members";
import { Tokens } from "../workspace/Tokens";
import { WorkspaceFlags } from "../workspace/WorkspaceFlags";
import { WorkspaceSettings } from "../workspace/WorkspaceSettings";
import { AdminsOnly, Home, Scoped, ToOwnSignIns } from "./frames";
import { Crashed, NotFound, SwitchWorkspace } from "./Lobby";
import { Session } from "./Session";
import { Setup } from "./Setup";

const toFlags: RouteObject = { index: true, element: <Navigate replace to="flags" /> };

const flagTabs: RouteObject[] = [
  { index: true, Component: Targeting },
  { path: "explain", Component: Explain },
  // It brings the chart library with it.
  { path: "analytics", lazy: async () => ({ Component: (await import("../insights/Analytics")).Analytics }) },
  { path: "rollouts", Component: Rollouts },
  { path: "experiments", Component: Experiments },
  { path: "history", Component: FlagHistory },
  { path: "settings", Component: FlagSettings },
];

const projectScreens: RouteObject[] = [
  toFlags,
  { path: "flags", Component: FlagList },
  { path: "flags/:key", Component: FlagPage, children: flagTabs },
  { path: "segments", Component: SegmentList },
  { path: "segments/:key", Component: SegmentPage },
  { path: "metrics", Component: Metrics },
  { path: "lookup", Component: LookUp },
  { path: "proposals", Component: Proposals },
  { path: "proposals/:proposalId", Component: ProposalPage },
  { path: "compare", Component: Compare },
  { path: "history", Component: Versions },
  { path: "audit", Component: ProjectAudit },
  { path: "environments", Component: Environments },
  { path: "transfer", Component: Transfer },
  {
    Component: AdminsOnly,
    children: [
      { path: "webhooks", Component: Webhooks },
      { path: "webhooks/:webhookId", Component: WebhookPage },
    ],
  },
];

const workspaceScreens: RouteObject[] = [
  toFlags,
  { path: "flags", Component: WorkspaceFlags },
  { path: "sign-ins", Component: OwnSignIns },
  {
    Component: AdminsOnly,
    children: [
      { path: "members", Component: Members },
      { path: "tokens", Component: Tokens },
      { path: "settings", Component: WorkspaceSettings },
    ],
  },
];

export const router = createBrowserRouter([
  { path: "sign-in", Component: FollowLink, ErrorBoundary: Crashed },
  {
    Component: Session,
    ErrorBoundary: Crashed,
    HydrateFallback: () => null,
    children: [
      { index: true, Component: Home },
      { path: "setup", Component: Setup },
      { path: "sign-ins", Component: ToOwnSignIns },
      { path: "switch-workspace", Component: SwitchWorkspace },
      {
        Component: Scoped,
        children: [
          { path: "projects/:projectId", element: null },
          { path: "projects/:projectId/:envKey", children: projectScreens },
          { path: "workspaces/:workspaceId", children: workspaceScreens },
        ],
      },
      { path: "*", Component: NotFound },
    ],
  },
]);
