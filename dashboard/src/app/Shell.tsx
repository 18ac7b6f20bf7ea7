import { ArrowLeftRight, LogOut, type LucideIcon, Menu, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { NavLink, useLocation, useNavigate, useParams } from "react-router";
import { useApi } from "../api/hooks";
import { useLiveUpdates } from "../api/live";
import type { Project, Workspace } from "../api/types";
import { plural } from "../lib/format";
import { useOtherWorkspaces } from "../sign-in/OtherWorkspaces";
import { nameOf, signOut } from "../sign-in/session";
import { Field, IconButton, Select } from "../ui/controls";
import { Badge } from "../ui/feedback";
import { projectPages, workspacePages } from "./destinations";
import { EnvironmentBadge, optionLabel, ProtectionBanner } from "./EnvironmentName";
import { Brand } from "./Lobby";
import { QuickSearch } from "./QuickSearch";
import {
  projectPath,
  type ProjectScope,
  useCan,
  useCanInProject,
  useMe,
  useProject,
  useWorkspace,
} from "./scope";
import { applyTheme, savedTheme, THEMES } from "./theme";

interface ShellProps {
  workspaces: Workspace[];
  projects: Project[];
  scope?: ProjectScope;
}

function Item({ to, icon: Icon, children }: { to: string; icon: LucideIcon; children: ReactNode }) {
  return (
    <NavLink to={to}>
      <Icon aria-hidden />
      {children}
    </NavLink>
  );
}

function ProjectPicker({ workspaces, projects, scope }: ShellProps) {
  const navigate = useNavigate();
  const workspace = useWorkspace();
  const canCreate = useCan("editor");
  const current = scope ? `/projects/${scope.project.id}` : "";
  return (
    <Field label="Project">
      <Select value={current} onChange={navigate}>
        {!scope && <option value="">None</option>}
        {workspaces.map(({ id, name }) => {
          const own = projects.filter((project) => project.workspaceId === id);
          return (
            <optgroup key={id} label={name}>
              {own.map((project) => (
                <option key={project.id} value={`/projects/${project.id}`}>
                  {project.name}
                </option>
              ))}
              {own.length === 0 && <option value={`/workspaces/${id}/settings`}>Workspace settings</option>}
            </optgroup>
          );
        })}
        {canCreate && <option value={`/setup?workspace=${workspace.id}`}>New project…</option>}
      </Select>
    </Field>
  );
}

function ProjectLinks() {
  const { project, projectId, environments, env, path } = useProject();
  const navigate = useNavigate();
  const { pathname, search } = useLocation();
  const isInProject = useParams().envKey !== undefined;
  const pending = useApi("GET /proposals", { query: { projectId, status: "pending" } }).data?.length ?? 0;

  function switchTo(id: string) {
    const base = projectPath(project, environments.find((other) => other.id === id) ?? env);
    void navigate(isInProject ? [base, ...pathname.split("/").slice(4)].join("/") + search : `${base}/flags`);
  }

  return (
    <>
      <Field label="Environment">
        <Select
          value={env.id}
          data-protected={env.protection ? "" : undefined}
          options={environments.map((one) => [one.id, optionLabel(one)])}
          onChange={switchTo}
        />
      </Field>
      <nav aria-label="Project">
        {projectPages(useCanInProject("admin")).map((page) => (
          <Item key={page.path} to={path(page.path)} icon={page.icon}>
            {page.name}
            {page.path === "proposals" && pending > 0 && <Badge tone="accent">{pending}</Badge>}
          </Item>
        ))}
      </nav>
    </>
  );
}

function WorkspaceLinks() {
  const workspace = useWorkspace();
  const base = `/workspaces/${workspace.id}`;
  const canSwitch = useOtherWorkspaces().length > 0;
  return (
    <nav aria-label="Workspace">
      <p>{workspace.name}</p>
      {workspacePages(useCan("admin")).map(({ path, name, icon }) => (
        <Item key={path} to={`${base}/${path}`} icon={icon}>
          {name}
        </Item>
      ))}
      {canSwitch && (
        <Item to="/switch-workspace" icon={ArrowLeftRight}>
          Switch workspace
        </Item>
      )}
    </nav>
  );
}

function Account() {
  const me = useMe();
  const [theme, setTheme] = useState(savedTheme);
  return (
    <div className="account">
      <Select
        aria-label="Theme"
        value={theme}
        options={THEMES}
        onChange={(chosen) => {
          setTheme(chosen);
          applyTheme(chosen);
        }}
      />
      <div className="row nowrap">
        <div className="grow">
          <div className="truncate">{nameOf(me)}</div>
          <div className="hint">
            {me.type === "root" ? "Every workspace" : me.role}
            {me.grants.length > 0 && `, with ${plural(me.grants.length, "grant")}`}
          </div>
        </div>
        <IconButton label="Sign out" icon={LogOut} onClick={signOut} />
      </div>
    </div>
  );
}

export function Shell({ children, ...props }: ShellProps & { children: ReactNode }) {
  const isLive = useLiveUpdates(useWorkspace().id, props.scope?.project.id);
  const { pathname } = useLocation();
  const isInProject = useParams().envKey !== undefined;
  // On a phone the menu closes once it has led somewhere.
  const [openedAt, setOpenedAt] = useState<string>();
  if (openedAt !== undefined && openedAt !== pathname) setOpenedAt(undefined);
  const isOpen = openedAt === pathname;

  return (
    <div className="shell">
      <a className="skip" href="#main">
        Skip to the content
      </a>
      <header className="sidebar" data-open={isOpen}>
        <div className="sidebar-top">
          <Brand />
          {props.scope && <EnvironmentBadge env={props.scope.env} />}
          <span
            className="live"
            data-live={isLive}
            title="Whether other people's changes appear as they happen"
          >
            {isLive ? "Live" : "Connecting"}
          </span>
          <IconButton
            label="Menu"
            icon={isOpen ? X : Menu}
            aria-expanded={isOpen}
            onClick={() => setOpenedAt(isOpen ? undefined : pathname)}
          />
        </div>
        <div className="sidebar-menu">
          <QuickSearch />
          <ProjectPicker {...props} />
          {props.scope && <ProjectLinks />}
          <WorkspaceLinks />
          <Account />
        </div>
      </header>
      <main id="main" tabIndex={-1}>
        {isInProject && props.scope && <ProtectionBanner env={props.scope.env} />}
        {children}
      </main>
    </div>
  );
}
