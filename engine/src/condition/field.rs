//! What a leaf looks at.

use crate::{
    Context, Facts, Problem, limits,
    util::{Json, JsonMembers, Num, member},
};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    Key,
    /// The attribute `userId`, else the context's key.
    UserIdOrKey,
    Now,
    Request(RequestField),
    /// The attribute of exactly this name, else a dot path.
    Name(Box<str>),
    Path(Box<[Box<str>]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RequestField {
    Country,
    Continent,
    Region,
    City,
    IsEu,
}

const REQUEST_FIELDS: [(&str, RequestField); 5] = [
    ("$request.country", RequestField::Country),
    ("$request.continent", RequestField::Continent),
    ("$request.region", RequestField::Region),
    ("$request.city", RequestField::City),
    ("$request.isEU", RequestField::IsEu),
];

/// A field's value in one request.
#[derive(Clone, Copy, Debug)]
pub enum Seen<'c> {
    /// Absent or `null`.
    Missing,
    Bool(bool),
    Number(Num),
    Text(&'c str),
    List(&'c [Json<'c>]),
    Object(&'c JsonMembers<'c>),
}

impl<'c> From<&'c Json<'c>> for Seen<'c> {
    fn from(json: &'c Json<'c>) -> Self {
        match json {
            Json::Null => Self::Missing,
            Json::Bool(truth) => Self::Bool(*truth),
            Json::Number(number) => Self::Number(number.into()),
            Json::Text(text) => Self::Text(text),
            Json::List(items) => Self::List(items),
            Json::Object(members) => Self::Object(members),
        }
    }
}

impl Field {
    pub fn parse(json: &Json<'_>) -> Result<Self, Problem> {
        let shape = || Problem::new("must be an attribute's name, or a list of names that is a path to it");
        let (bytes, field) = match json {
            Json::Text(name) if !name.is_empty() => (name.len(), Self::named(name)?),
            Json::List(steps) if !steps.is_empty() => {
                let steps: Option<Box<[Box<str>]>> =
                    steps.iter().map(|step| step.as_str().map(Box::from)).collect();
                let steps = steps.ok_or_else(shape)?;
                (steps.iter().map(|step| step.len().max(1)).sum(), Self::Path(steps))
            }
            _ => return Err(shape()),
        };
        if bytes > limits::NAME_BYTES {
            return Err(Problem::too_many("bytes", bytes, limits::NAME_BYTES));
        }
        Ok(field)
    }

    fn named(name: &str) -> Result<Self, Problem> {
        match name {
            "key" => Ok(Self::Key),
            "$userIdOrKey" => Ok(Self::UserIdOrKey),
            "$now" => Ok(Self::Now),
            _ if name == "$request" || name.starts_with("$request.") => REQUEST_FIELDS
                .iter()
                .find(|(known, _)| *known == name)
                .map(|&(_, field)| Self::Request(field))
                .ok_or_else(|| Problem::unknown("field", name, &REQUEST_FIELDS.map(|(known, _)| known))),
            _ => Ok(Self::Name(name.into())),
        }
    }

    /// The name to show, with a path's steps joined by dots.
    pub fn label(&self) -> String {
        match self {
            Self::Key => "key".into(),
            Self::UserIdOrKey => "$userIdOrKey".into(),
            Self::Now => "$now".into(),
            Self::Request(field) => {
                REQUEST_FIELDS.iter().filter(|(_, known)| known == field).map(|&(name, _)| name).collect()
            }
            Self::Name(name) => name.to_string(),
            Self::Path(steps) => steps.join("."),
        }
    }

    pub fn resolve<'c>(&self, context: &'c Context<'c>, facts: Facts<'c>) -> Seen<'c> {
        let attributes = context.attributes();
        let seen = match self {
            Self::Key => context.key().map(Seen::Text),
            Self::UserIdOrKey => match member(attributes, "userId") {
                None | Some(Json::Null) => context.key().map(Seen::Text),
                Some(user_id) => Some(user_id.into()),
            },
            Self::Now => Some(Seen::Number(Num::Int(facts.now_ms.into()))),
            Self::Request(field) => facts.geo.and_then(|geo| match field {
                RequestField::Country => geo.country.as_deref().map(Seen::Text),
                RequestField::Continent => geo.continent.as_deref().map(Seen::Text),
                RequestField::Region => geo.region.as_deref().map(Seen::Text),
                RequestField::City => geo.city.as_deref().map(Seen::Text),
                RequestField::IsEu => geo.is_eu.map(Seen::Bool),
            }),
            Self::Name(name) => {
                member(attributes, name).or_else(|| descend(attributes, name.split('.'))).map(Seen::from)
            }
            Self::Path(steps) => descend(attributes, steps.iter().map(AsRef::as_ref)).map(Seen::from),
        };
        seen.unwrap_or(Seen::Missing)
    }
}

fn descend<'c, 's>(
    attributes: &'c JsonMembers<'c>,
    mut steps: impl Iterator<Item = &'s str>,
) -> Option<&'c Json<'c>> {
    let first = member(attributes, steps.next()?)?;
    steps.try_fold(first, |json, step| json.get(step))
}
