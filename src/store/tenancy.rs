//! Workspaces, projects and environments.

use super::{
    Statement, Store, StoreResult, chunks,
    statement::{abort_if, json, sql},
};
use crate::model::{EmailDomain, Environment, Id, Name, Place, Project, Timestamp, Topic, Workspace};

/// The things that a request can name by id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Resource {
    Workspace,
    Project,
    Environment,
    Flag,
    /// A flag, even one that has been deleted.
    AuditedFlag,
    Proposal,
    Experiment,
    Rollout,
}

macro_rules! select_workspaces {
    ($rest:literal) => {
        concat!(
            "SELECT id, name, strict_rate_limit, iif(require_sso, 'true', 'false') AS require_sso, join_domain,
                    (SELECT days FROM retention_settings r WHERE r.workspace_id = id) AS retention_days,
                    created_at, updated_at FROM workspaces LEFT JOIN sign_in_settings ON workspace_id = id ",
            $rest
        )
    };
}

macro_rules! select_projects {
    ($rest:literal) => {
        concat!(
            "SELECT id, workspace_id, key, name, revision, layout, created_at, updated_at FROM projects ",
            $rest
        )
    };
}

macro_rules! select_environments {
    ($rest:literal) => {
        concat!("SELECT id, project_id, key, name, version, protection, created_at, updated_at FROM environments ", $rest)
    };
}

macro_rules! workspace_topics {
    () => {
        "SELECT 'workspace:' || ?1 AS topic
         UNION ALL SELECT 'project:' || id FROM projects WHERE workspace_id = ?1
         UNION ALL SELECT 'environment:' || e.id FROM projects p JOIN environments e ON e.project_id = p.id
           WHERE p.workspace_id = ?1"
    };
}

impl Store {
    /// Its own, and those of its projects and their environments.
    pub async fn workspace_topics(&self, id: Id) -> StoreResult<Vec<Topic>> {
        #[derive(serde::Deserialize)]
        struct TopicRow {
            topic: Topic,
        }
        Ok(self
            .all::<TopicRow>(sql!(workspace_topics!(), id))
            .await?
            .into_iter()
            .map(|row| row.topic)
            .collect())
    }

    pub async fn place_of(&self, resource: Resource, id: Id) -> StoreResult<Option<Place>> {
        let query = match resource {
            Resource::Workspace => "SELECT id AS workspace_id FROM workspaces WHERE id = ?1",
            Resource::Project => "SELECT workspace_id, id AS project_id FROM projects WHERE id = ?1",
            Resource::Environment => {
                "SELECT p.workspace_id, e.project_id, e.id AS env_id
                 FROM environments e JOIN projects p ON p.id = e.project_id WHERE e.id = ?1"
            }
            Resource::Flag => {
                "SELECT p.workspace_id, i.project_id, i.key
                 FROM items i JOIN projects p ON p.id = i.project_id WHERE i.id = ?1 AND i.space = 'flag'"
            }
            Resource::AuditedFlag => {
                "SELECT p.workspace_id, p.id AS project_id, found.key FROM (
                   SELECT project_id, key FROM items WHERE id = ?1 AND space = 'flag'
                   UNION ALL SELECT project_id, key FROM (
                     SELECT a.project_id, i.key FROM audit_items i CROSS JOIN audit a ON a.seq = i.seq
                     WHERE i.item_id = ?1 AND i.space = 'flag' ORDER BY i.seq DESC LIMIT 1)
                   LIMIT 1) found CROSS JOIN projects p ON p.id = found.project_id"
            }
            Resource::Experiment => {
                "SELECT p.workspace_id, i.project_id, x.env_id, i.key FROM experiments x
                 JOIN items i ON i.id = x.flag_id JOIN projects p ON p.id = i.project_id WHERE x.id = ?1"
            }
            Resource::Rollout => {
                "SELECT p.workspace_id, i.project_id, r.env_id, i.key FROM rollouts r
                 JOIN items i ON i.id = r.flag_id JOIN projects p ON p.id = i.project_id WHERE r.id = ?1"
            }
            Resource::Proposal => {
                "SELECT p.workspace_id, r.project_id, r.env_id, coalesce(i.key, r.key) AS key
                 FROM (SELECT project_id, env_id, item_id, key FROM change_proposals WHERE id = ?1
                       UNION ALL SELECT project_id, env_id, item_id, key FROM proposals WHERE id = ?1) r
                 JOIN projects p ON p.id = r.project_id LEFT JOIN items i ON i.id = r.item_id"
            }
        };
        self.one(sql!(query, id)).await
    }

    pub async fn workspaces(&self) -> StoreResult<Vec<Workspace>> {
        self.all(sql!(select_workspaces!("ORDER BY created_at, id"))).await
    }

    pub async fn workspace(&self, id: Id) -> StoreResult<Option<Workspace>> {
        self.one(select_workspace(id)).await
    }

    /// Of one workspace, or of all.
    pub async fn projects(&self, workspace_id: Option<Id>) -> StoreResult<Vec<Project>> {
        self.all(match workspace_id {
            Some(id) => sql!(select_projects!("WHERE workspace_id = ?1 ORDER BY key"), id),
            None => sql!(select_projects!("ORDER BY workspace_id IS NULL, key, id")),
        })
        .await
    }

    pub async fn project(&self, id: Id) -> StoreResult<Option<Project>> {
        self.one(select_project(id)).await
    }

    pub async fn environments(&self, project_id: Id) -> StoreResult<Vec<Environment>> {
        self.all(select_environments(project_id)).await
    }

    pub async fn workspace_environments(&self, id: Id) -> StoreResult<Vec<Environment>> {
        self.all(sql!(
            select_environments!("WHERE project_id IN (SELECT id FROM projects WHERE workspace_id = ?1)"),
            id
        ))
        .await
    }

    pub async fn environment(&self, id: Id) -> StoreResult<Option<Environment>> {
        self.one(select_environment(id)).await
    }
}

pub(super) fn select_workspace(id: Id) -> Statement {
    sql!(select_workspaces!("WHERE id = ?1"), id)
}

pub(super) fn select_environment(id: Id) -> Statement {
    sql!(select_environments!("WHERE id = ?1"), id)
}

pub(super) fn select_project_of_environment(env_id: Id) -> Statement {
    sql!(select_projects!("WHERE id = (SELECT project_id FROM environments WHERE id = ?1)"), env_id)
}

pub(super) fn select_project(id: Id) -> Statement {
    sql!(select_projects!("WHERE id = ?1"), id)
}

pub(super) fn select_environments(project_id: Id) -> Statement {
    sql!(select_environments!("WHERE project_id = ?1 ORDER BY created_at, key"), project_id)
}

pub(super) fn select_environments_of_webhook(webhook_id: Id) -> Statement {
    sql!(
        select_environments!(
            "WHERE project_id = (SELECT project_id FROM webhooks WHERE id = ?1) ORDER BY created_at, key"
        ),
        webhook_id
    )
}

pub fn insert_workspace(workspace: &Workspace) -> Statement {
    let Workspace { id, name, strict_rate_limit, created_at, .. } = workspace;
    sql!(
        "INSERT INTO workspaces (id, name, strict_rate_limit, created_at, updated_at)
         VALUES (?1, ?2, ?3, ?4, ?4)",
        *id,
        name,
        *strict_rate_limit,
        *created_at
    )
}

pub fn update_workspace(before: &Workspace, after: &Workspace) -> [Statement; 3] {
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM workspaces LEFT JOIN sign_in_settings ON workspace_id = id
                         WHERE id = ?1 AND name = ?2 AND strict_rate_limit = ?3
                           AND coalesce(require_sso, 0) = ?4 AND join_domain IS ?5
                           AND (SELECT days FROM retention_settings r WHERE r.workspace_id = ?1) IS ?6)",
            before.id,
            &before.name,
            before.strict_rate_limit,
            before.require_sso,
            before.join_domain.as_ref().map(EmailDomain::as_str),
            before.retention_days,
        ),
        sql!(
            "UPDATE workspaces SET name = ?2, strict_rate_limit = ?3, updated_at = ?4 WHERE id = ?1",
            after.id,
            &after.name,
            after.strict_rate_limit,
            after.updated_at,
        ),
        sql!(
            "INSERT INTO sign_in_settings (workspace_id, require_sso, join_domain) VALUES (?1, ?2, ?3)
             ON CONFLICT DO UPDATE SET require_sso = ?2, join_domain = ?3",
            after.id,
            after.require_sso,
            after.join_domain.as_ref().map(EmailDomain::as_str),
        ),
    ]
}

/// Fails the batch unless `topics` are still all that the workspace holds, and none of it is protected.
pub fn delete_workspace(id: Id, topics: &[Topic]) -> [Statement; 2] {
    let unmoved = sql!(
        concat!(
            "INSERT INTO guards (reason) SELECT 'lost_race' WHERE NOT EXISTS (SELECT 1 FROM workspaces WHERE id = ?1)
             OR EXISTS (SELECT 1 FROM projects p JOIN environments e ON e.project_id = p.id
                        WHERE p.workspace_id = ?1 AND e.protection IS NOT NULL)
             OR EXISTS (",
            workspace_topics!(),
            " EXCEPT SELECT value FROM json_each(?2))"
        ),
        id,
        json(topics)
    );
    [unmoved, sql!("DELETE FROM workspaces WHERE id = ?1", id)]
}

pub fn insert_project(project: &Project) -> Statement {
    sql!(
        "INSERT INTO projects (id, workspace_id, key, name, created_at, updated_at) VALUES (?1, ?2, ?3, ?4, ?5, ?5)",
        project.id,
        project.workspace_id,
        &project.key,
        &project.name,
        project.created_at,
    )
}

pub fn rename_project(before: &Project, name: &Name, now: Timestamp) -> [Statement; 2] {
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM projects WHERE id = ?1 AND name = ?2)",
            before.id,
            &before.name
        ),
        sql!("UPDATE projects SET name = ?2, updated_at = ?3 WHERE id = ?1", before.id, name, now),
    ]
}

/// Fails the batch if anything in the project has changed since it was read.
pub fn guard_revision(project: &Project) -> Statement {
    abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM projects WHERE id = ?1 AND revision = ?2)",
        project.id,
        project.revision,
    )
}

/// Fails the batch if an environment was added, removed or protected, or a metric changed, since `project` was read.
pub fn guard_layout(project: &Project) -> Statement {
    abort_if!(
        "lost_race",
        "NOT EXISTS (SELECT 1 FROM projects WHERE id = ?1 AND layout = ?2)",
        project.id,
        project.layout
    )
}

pub fn delete_project(project: &Project) -> [Statement; 2] {
    [guard_layout(project), sql!("DELETE FROM projects WHERE id = ?1", project.id)]
}

/// At version 0: the batch that adds it raises that to 1.
pub fn insert_environment(environment: &Environment) -> [Statement; 2] {
    let Environment { id, project_id, key, name, created_at, .. } = environment;
    [
        sql!(
            "INSERT INTO environments (id, project_id, key, name, version, created_at, updated_at)
             VALUES (?1, ?2, ?3, ?4, 0, ?5, ?5)",
            *id,
            *project_id,
            key,
            name,
            *created_at,
        ),
        raise_layout(*project_id),
    ]
}

pub fn rename_environment(id: Id, old_name: &Name, name: &Name, now: Timestamp) -> [Statement; 2] {
    [
        abort_if!(
            "lost_race",
            "NOT EXISTS (SELECT 1 FROM environments WHERE id = ?1 AND name = ?2)",
            id,
            old_name
        ),
        sql!("UPDATE environments SET name = ?2, updated_at = ?3 WHERE id = ?1", id, name, now),
    ]
}

/// Raising the layout makes each write that is under way read the new protection before it commits.
pub fn protect_environment(environment: &Environment) -> [Statement; 2] {
    let Environment { id, project_id, protection, updated_at, .. } = environment;
    [
        sql!(
            "UPDATE environments SET protection = ?2, updated_at = ?3 WHERE id = ?1",
            *id,
            protection.as_ref().map(json),
            *updated_at
        ),
        raise_layout(*project_id),
    ]
}

pub fn delete_environment(project_id: Id, id: Id) -> [Statement; 3] {
    [
        sql!("DELETE FROM environments WHERE id = ?1", id),
        raise_layout(project_id),
        chunks::ask_for_sweep(project_id),
    ]
}

pub fn raise_layout(project_id: Id) -> Statement {
    sql!("UPDATE projects SET layout = layout + 1, revision = revision + 1 WHERE id = ?1", project_id)
}
