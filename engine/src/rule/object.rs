use crate::{
    Problem,
    util::{Json, JsonMembers, member},
};

/// A JSON object with only known members. Problems with a member get its name as their path.
pub(super) struct CheckedObject<'j>(&'j JsonMembers<'j>);

impl<'j> CheckedObject<'j> {
    pub fn new(json: &'j Json<'j>, known: &[&str]) -> Result<Self, Problem> {
        let Json::Object(members) = json else {
            return Err(Problem::new(format!("must be an object, not {}", json.kind())));
        };
        match members.iter().find(|(name, _)| !known.contains(&&**name)) {
            Some((name, _)) => Err(Problem::unknown("member", name, known)),
            None => Ok(Self(members)),
        }
    }

    pub fn get(&self, name: &str) -> Option<&'j Json<'j>> {
        member(self.0, name)
    }

    pub fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&'j Json<'j>) -> Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        self.get(name).map(read).transpose().map_err(|problem| problem.under(name))
    }

    pub fn required<T>(
        &self,
        name: &str,
        read: impl FnOnce(&'j Json<'j>) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        self.optional(name, read)?.ok_or_else(|| Problem::new(format!("needs {name:?}")))
    }

    /// An optional string, which `null` and `""` also leave out.
    pub fn text(&self, name: &str, max_bytes: usize) -> Result<Option<&'j str>, Problem> {
        let text = self.optional(name, |json| match json {
            Json::Null => Ok(""),
            Json::Text(text) if text.len() <= max_bytes => Ok(text),
            Json::Text(text) => Err(Problem::too_many("bytes", text.len(), max_bytes)),
            other => Err(Problem::new(format!("must be a string, not {}", other.kind()))),
        })?;
        Ok(text.filter(|text| !text.is_empty()))
    }
}
