//! Where an attribute is in a Burgee context: the user's at the top, any other kind's under its name.

use burgee_engine::BUCKETS;
use serde_json::Value;

use crate::{
    condition::{Condition, field, object},
    quoting::quote,
    rule::RuleMembers,
};

pub struct Attribute<'a> {
    kind: Option<&'a str>,
    path: Vec<String>,
}

pub fn is_user(kind: Option<&str>) -> bool {
    matches!(kind, None | Some("" | "user"))
}

impl<'a> Attribute<'a> {
    pub fn key(kind: Option<&'a str>) -> Self {
        Self { kind, path: vec!["key".into()] }
    }

    /// With a kind, a leading slash makes the name a JSON Pointer. Data from before kinds has only plain names.
    pub fn parse(kind: Option<&'a str>, name: &str, member: &str) -> Result<Self, String> {
        let invalid = || {
            format!("It is malformed: {member} is {}, which is not an attribute's name or path.", quote(name))
        };
        let step = |step: &str| {
            let is_valid =
                !step.is_empty() && step.split('~').skip(1).all(|rest| rest.starts_with(['0', '1']));
            is_valid.then(|| step.replace("~1", "/").replace("~0", "~"))
        };
        let path = match name.strip_prefix('/').filter(|_| kind.is_some_and(|kind| !kind.is_empty())) {
            _ if name.is_empty() || name.len() > burgee_engine::limits::NAME_BYTES => return Err(invalid()),
            Some(pointer) => pointer.split('/').map(step).collect::<Option<_>>().ok_or_else(invalid)?,
            None => vec![name.into()],
        };
        Ok(Self { kind, path })
    }

    pub fn is(&self, name: &str) -> bool {
        self.path == [name]
    }

    pub fn field(&self) -> Value {
        let kind = self.kind.filter(|_| !is_user(self.kind));
        field(&kind.into_iter().chain(self.path.iter().map(String::as_str)).collect::<Vec<_>>())
    }

    /// Every context of a kind has a key.
    pub fn kind_is_present(&self) -> Condition {
        Condition::exists(&Self::key(self.kind).field())
    }

    pub fn is_one_of(&self, values: &[String]) -> Condition {
        Condition::any_of(&self.field(), "$in", values.iter().map(|key| key.as_str().into()).collect())
    }

    /// The attribute that a rollout hashes.
    pub fn bucketed(
        kind: Option<&'a str>,
        bucket_by: Option<&str>,
        rollout_path: &str,
    ) -> Result<Self, String> {
        bucket_by.filter(|name| !name.is_empty()).map_or_else(
            || Ok(Self::key(kind)),
            |name| Self::parse(kind, name, &format!("{rollout_path}.bucketBy")),
        )
    }

    /// The hash that places people by this attribute. LaunchDarkly puts whoever lacks it in the first bucket.
    pub fn hash(&self, salt: &str) -> Value {
        let mut hash: RuleMembers = vec![("scheme", "sha1".into()), ("salt", salt.into())];
        let field = self.field();
        if field != "key" {
            hash.push(("by", vec![field].into()));
        }
        hash.push(("fallbackBucket", 0.into()));
        object(hash)
    }
}

#[expect(clippy::cast_possible_truncation, clippy::cast_sign_loss, reason = "whole and in range")]
pub fn buckets(weight: f64) -> u32 {
    weight.round().clamp(0.0, BUCKETS.into()) as u32
}
