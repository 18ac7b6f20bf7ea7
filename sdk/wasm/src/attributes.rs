//! Reads the attributes that `sdk/src/context.ts` writes. Most are short strings, which need no parsing here.
//!
//! Each has a header of four bytes, all below 128 so that the whole input is UTF-8. Three give its name's number,
//! seven bits each and the lowest first. The fourth is the length of the string that follows, or [`JSON_MARK`] for
//! JSON that ends at a zero byte.

use burgee_engine::{Attributes, Context};
use serde::{
    Deserialize,
    de::{
        DeserializeSeed, Error as _, MapAccess,
        value::{BorrowedStrDeserializer, MapAccessDeserializer},
    },
};
use serde_json::Error;

const HEADER_BYTES: usize = 4;
const JSON_MARK: u8 = 127;

/// `names` are those of the ruleset's attributes, by number.
pub fn read_context<'a>(input: &'a str, names: &'a [Box<str>]) -> Option<Context<'a>> {
    let reader = AttributeReader { rest: input, names, length: 0 };
    Attributes::deserialize(MapAccessDeserializer::new(reader)).ok().map(Context::flat)
}

/// For a flag with one outcome, whose context only says who is counted. A flag that is off stays off, so this
/// cannot fail.
pub fn read_key<'a>(input: Option<&'a str>, names: &'a [Box<str>]) -> Context<'a> {
    let input = input.unwrap_or_default();
    match (input.as_bytes(), input.get(HEADER_BYTES..)) {
        (&[_, _, _, length, ..], Some(key)) if length != JSON_MARK && usize::from(length) == key.len() => {
            Context::keyed(key.into(), Attributes::default())
        }
        _ => read_context(input, names).unwrap_or_default(),
    }
}

struct AttributeReader<'a> {
    rest: &'a str,
    names: &'a [Box<str>],
    /// From the header that was last read.
    length: u8,
}

#[cold]
fn malformed() -> Error {
    Error::custom("malformed attributes")
}

impl<'a> MapAccess<'a> for AttributeReader<'a> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>, Error> {
        let &[low, middle, high, length, ..] = self.rest.as_bytes() else { return Ok(None) };
        let number = usize::from(low) | usize::from(middle) << 7 | usize::from(high) << 14;
        let name = self.names.get(number).ok_or_else(malformed)?;
        self.rest = self.rest.get(HEADER_BYTES..).ok_or_else(malformed)?;
        self.length = length;
        seed.deserialize(BorrowedStrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Error> {
        if self.length == JSON_MARK {
            let (json, rest) = self.rest.split_once('\0').ok_or_else(malformed)?;
            self.rest = rest;
            return seed.deserialize(&mut serde_json::Deserializer::from_str(json));
        }
        let (text, rest) = self.rest.split_at_checked(self.length.into()).ok_or_else(malformed)?;
        self.rest = rest;
        seed.deserialize(BorrowedStrDeserializer::new(text))
    }
}
