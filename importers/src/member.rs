//! Reads a file's JSON so that nothing in it is passed over. Each member of an object is read, or is on
//! its [`Shape`]'s list of harmless ones, or ends up in [`UnknownMembers`].
//!
//! Values stay as text until they are asked for, so that a malformed item fails alone.

use std::fmt;

use serde::{
    Deserialize, Deserializer,
    de::{DeserializeOwned, MapAccess, Visitor},
};
use serde_json::{Number, Value, value::RawValue};

use crate::quoting::shorten;

const MAX_UNKNOWN_NAMES: usize = 50;

/// One value in a file, and where it is.
#[derive(Clone)]
pub struct Member<'a> {
    /// Such as `rules[0].clauses`. It is empty for the flag or segment that a message is about.
    pub path: String,
    json: &'a RawValue,
}

impl<'a> Member<'a> {
    pub fn root(json: &'a RawValue) -> Self {
        Self { path: String::new(), json }
    }

    /// The same value as the start of paths.
    pub fn as_root(&self) -> Self {
        Self::root(self.json)
    }

    pub fn is_object(&self) -> bool {
        self.json.get().starts_with('{')
    }

    pub fn is_list(&self) -> bool {
        self.json.get().starts_with('[')
    }

    fn is_null(&self) -> bool {
        self.json.get() == "null"
    }

    /// Whether it is a list or an object with something in it.
    pub fn has_contents(&self) -> bool {
        let inside = self.json.get().strip_prefix(['[', '{']);
        inside.is_some_and(|inside| !inside.trim_start().starts_with([']', '}']))
    }

    fn is_empty(&self) -> bool {
        self.is_null() || (self.is_list() || self.is_object()) && !self.has_contents()
    }

    pub fn items(&self) -> Result<Vec<Self>, String> {
        let items: Vec<&RawValue> =
            serde_json::from_str(self.json.get()).map_err(|_| self.is_not("a list"))?;
        let member = |(index, json)| Self { path: format!("{}[{index}]", self.path), json };
        Ok(items.into_iter().enumerate().map(member).collect())
    }

    /// An object's members in the file's order, with any repeats.
    pub fn entries(&self) -> Result<Vec<(String, Self)>, String> {
        let ObjectMembers(entries) =
            serde_json::from_str(self.json.get()).map_err(|_| self.is_not("an object"))?;
        let member = |(name, json): (String, _)| {
            let path = join(&self.path, &name);
            (name, Self { path, json })
        };
        Ok(entries.into_iter().map(member).collect())
    }

    /// Looks at one member of an object ahead of reading it, as to find out what kind of thing it is.
    pub fn peek(&self, name: &str) -> Option<Self> {
        let ObjectMembers(entries) = serde_json::from_str(self.json.get()).ok()?;
        let (_, json) = entries.into_iter().find(|(candidate, _)| candidate == name)?;
        Some(Self { path: join(&self.path, name), json }).filter(|member| !member.is_null())
    }

    pub fn peek_as<T: FromMember>(&self, name: &str) -> Option<T> {
        self.peek(name)?.read(&mut UnknownMembers::default()).ok()
    }

    pub fn read<T: FromMember>(&self, unknown: &mut UnknownMembers) -> Result<T, String> {
        T::from_member(self, unknown)
    }

    pub fn parse<T: DeserializeOwned>(&self, expected: &str) -> Result<T, String> {
        serde_json::from_str(self.json.get()).map_err(|_| self.is_not(expected))
    }

    /// The value for a message: on one line, and cut short if it is long.
    pub fn shown(&self) -> String {
        let start: String = self.json.get().lines().flat_map(|line| line.trim().chars()).take(200).collect();
        shorten(&start)
    }

    pub fn is_not(&self, expected: &str) -> String {
        let subject = if self.path.is_empty() { "it" } else { &self.path };
        format!("It is malformed: {subject} must be {expected}, not {}.", self.shown())
    }
}

fn join(path: &str, name: &str) -> String {
    if path.is_empty() { shorten(name) } else { format!("{path}.{}", shorten(name)) }
}

struct ObjectMembers<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for ObjectMembers<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for ObjectMembers<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self, A::Error> {
        let Self(mut entries) = self;
        while let Some(entry) = map.next_entry()? {
            entries.push(entry);
        }
        Ok(Self(entries))
    }
}

/// An object that is being read. What is taken from it is no longer in it.
pub struct Object<'a, 'u> {
    pub path: String,
    unread: Vec<(String, Member<'a>)>,
    unknown: &'u mut UnknownMembers,
}

impl<'a, 'u> Object<'a, 'u> {
    pub fn open(member: &Member<'a>, unknown: &'u mut UnknownMembers) -> Result<Self, String> {
        Ok(Self { path: member.path.clone(), unread: member.entries()?, unknown })
    }

    pub fn path_of(&self, name: &str) -> String {
        join(&self.path, name)
    }

    /// `null` counts as absent, as both vendors write it for an empty list at times.
    pub fn take(&mut self, name: &str) -> Result<Option<Member<'a>>, String> {
        let mut found =
            self.unread.extract_if(.., |(candidate, _)| candidate == name).map(|(_, member)| member);
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(format!(
                "It is malformed: it has {} twice, as {} and as {}.",
                first.path,
                first.shown(),
                second.shown()
            )),
            (member, _) => Ok(member.filter(|member| !member.is_null())),
        }
    }

    pub fn optional<T: FromMember>(&mut self, name: &str) -> Result<Option<T>, String> {
        self.take(name)?.map(|member| member.read(self.unknown)).transpose()
    }

    pub fn or_default<T: FromMember + Default>(&mut self, name: &str) -> Result<T, String> {
        self.optional(name).map(Option::unwrap_or_default)
    }

    pub fn required<T: FromMember>(&mut self, name: &str) -> Result<T, String> {
        self.optional(name)?.ok_or_else(|| format!("It is malformed: {} is missing.", self.path_of(name)))
    }

    /// For a member that can be done without, such as a description: one of the wrong type is only reported.
    pub fn label<T: FromMember + Default>(&mut self, name: &str) -> Result<T, String> {
        let Some(member) = self.take(name)? else { return Ok(T::default()) };
        Ok(member.read(self.unknown).unwrap_or_else(|_| {
            self.unknown.add(name, &member, false);
            T::default()
        }))
    }

    /// For a member that decides no result only while there is nothing in it.
    pub fn allow_empty(&mut self, name: &str) {
        self.unread.retain(|(candidate, member)| candidate != name || !member.is_empty());
    }

    /// Reports every member that was not read and is not harmless.
    pub fn finish(self, harmless: &[&str], could_narrow: fn(&Member<'a>) -> bool) {
        for (name, member) in &self.unread {
            if !harmless.contains(&name.as_str()) && !EDITORS_NOTES.contains(&name.as_str()) {
                self.unknown.add(name, member, could_narrow(member));
            }
        }
    }

    /// The same for the top of a file. A list or an object there could hold rules about any flag, but a lone
    /// value, such as a date, cannot.
    pub fn finish_file(self, harmless: &[&str]) {
        self.finish(harmless, Member::has_contents);
    }
}

/// What people add to files that they keep by hand, since JSON has no comments.
const EDITORS_NOTES: [&str; 5] = ["$schema", "$comment", "_comment", "comment", "//"];

/// The members that nothing read. Each name is listed once, at the first place where it stands.
#[derive(Clone, Default)]
pub struct UnknownMembers {
    members: Vec<UnknownMember>,
    has_more: bool,
    could_narrow: bool,
}

#[derive(Clone)]
pub struct UnknownMember {
    pub name: String,
    pub path_and_value: String,
}

impl UnknownMembers {
    pub fn add(&mut self, name: &str, member: &Member<'_>, could_narrow: bool) {
        self.could_narrow |= could_narrow;
        if self.members.iter().any(|known| known.name == name) {
            return;
        }
        if self.members.len() == MAX_UNKNOWN_NAMES {
            self.has_more = true;
            return;
        }
        let path_and_value = format!("{} = {}", member.path, member.shown());
        self.members.push(UnknownMember { name: name.into(), path_and_value });
    }

    pub fn members(&self) -> &[UnknownMember] {
        &self.members
    }

    /// Whether any of them might limit who gets a flag.
    pub fn could_narrow(&self) -> bool {
        self.could_narrow
    }

    pub fn sentence(&self) -> Option<String> {
        let mut listed: Vec<_> = self.members.iter().map(|member| member.path_and_value.as_str()).collect();
        listed.extend(self.has_more.then_some("and more"));
        let effect = if self.could_narrow { "could limit who gets a flag" } else { "is left behind" };
        (!listed.is_empty()).then(|| format!("Burgee does not know {}. That {effect}.", listed.join("; ")))
    }
}

pub trait FromMember: Sized {
    /// Fails with the reason for skipping the item, which names the member and its value.
    fn from_member(member: &Member<'_>, unknown: &mut UnknownMembers) -> Result<Self, String>;
}

/// One kind of object in a vendor's file.
pub trait Shape: Sized {
    /// The vendor's members that decide no result.
    const HARMLESS: &[&str] = &[];
    /// Whether an unknown member in this kind of object might limit who gets a flag.
    const COULD_NARROW: bool = true;

    fn read(object: &mut Object<'_, '_>) -> Result<Self, String>;
}

impl<T: Shape> FromMember for T {
    fn from_member(member: &Member<'_>, unknown: &mut UnknownMembers) -> Result<Self, String> {
        let mut object = Object::open(member, unknown)?;
        let shape = T::read(&mut object)?;
        object.finish(T::HARMLESS, |_| T::COULD_NARROW);
        Ok(shape)
    }
}

impl<T: FromMember> FromMember for Vec<T> {
    fn from_member(member: &Member<'_>, unknown: &mut UnknownMembers) -> Result<Self, String> {
        // Each path is made and dropped in turn, because a list of keys can be very long.
        let items: Vec<&RawValue> =
            serde_json::from_str(member.json.get()).map_err(|_| member.is_not("a list"))?;
        let read = |(index, json)| Member { path: format!("{}[{index}]", member.path), json }.read(unknown);
        items.into_iter().enumerate().map(read).collect()
    }
}

macro_rules! plain_members {
    ($($type:ty: $expected:literal),*) => {$(
        impl FromMember for $type {
            fn from_member(member: &Member<'_>, _: &mut UnknownMembers) -> Result<Self, String> {
                member.parse($expected)
            }
        }
    )*};
}

plain_members!(String: "a string", bool: "true or false", f64: "a number", Value: "a value that is not nested so deep");

/// An integer, also when a tool that rewrote the file gave it a decimal point.
impl FromMember for i64 {
    fn from_member(member: &Member<'_>, _: &mut UnknownMembers) -> Result<Self, String> {
        let expected = "a whole number";
        member
            .parse::<Number>(expected)?
            .to_string()
            .trim_end_matches(".0")
            .parse()
            .map_err(|_| member.is_not(expected))
    }
}

impl FromMember for u32 {
    fn from_member(member: &Member<'_>, unknown: &mut UnknownMembers) -> Result<Self, String> {
        member.read::<i64>(unknown)?.try_into().map_err(|_| member.is_not("from 0 to 4294967295"))
    }
}
