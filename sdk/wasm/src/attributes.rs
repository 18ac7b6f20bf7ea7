//! Reads the attributes that `sdk/src/context.ts` writes. Most are short strings, which need no parsing here.
//!
//! Each has a header of four bytes, all below 128 so that the whole input is UTF-8. Three give its name's number,
//! seven bits each and the lowest first. The fourth is the length of the string that follows, or [`JSON_MARK`] for
//! JSON that ends at a zero byte.

use burgee_engine::{Attributes, Context};

const HEADER_BYTES: usize = 4;
const JSON_MARK: u8 = 127;

/// `names` are those of the ruleset's attributes, by number.
pub fn read_context<'a>(mut input: &'a str, names: &'a [Box<str>]) -> Option<Context<'a>> {
    let mut attributes = Attributes::default();
    while let &[low, middle, high, length, ..] = input.as_bytes() {
        let name = names.get(usize::from(low) | usize::from(middle) << 7 | usize::from(high) << 14)?;
        let value;
        input = input.get(HEADER_BYTES..)?;
        if length == JSON_MARK {
            (value, input) = input.split_once('\0')?;
            attributes.push_json(name, value).ok()?;
        } else {
            (value, input) = input.split_at_checked(length.into())?;
            attributes.push_text(name, value);
        }
    }
    Some(Context::flat(attributes))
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
