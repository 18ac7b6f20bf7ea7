//! SQL with its parameters. The text is always a constant: users' text is only ever bound.

use burgee_engine::Key;
use serde::Serialize;

use crate::model::{Id, Name, Timestamp, to_json};

/// Well inside D1's 2 MB for one value.
pub(super) const BULK_PARAMETER_BYTES: usize = 900_000;

#[derive(Clone, Debug)]
pub struct Statement {
    pub(super) sql: &'static str,
    pub(super) parameters: Vec<Parameter>,
}

/// D1 takes no BigInt, and is exact for integers up to 2^53.
#[derive(Clone, Debug)]
pub(super) enum Parameter {
    Null,
    Number(f64),
    Text(String),
}

macro_rules! sql {
    ($sql:expr $(, $parameter:expr)* $(,)?) => {
        $crate::store::Statement { sql: $sql, parameters: vec![$($parameter.into()),*] }
    };
}

/// A statement that fails its whole batch, for `$reason`, when `$condition` holds.
macro_rules! abort_if {
    ($reason:literal, $condition:literal $(, $parameter:expr)* $(,)?) => {
        $crate::store::statement::sql!(
            concat!("INSERT INTO guards (reason) SELECT '", $reason, "' WHERE ", $condition) $(, $parameter)*
        )
    };
}

pub(super) use {abort_if, sql};

/// Binds a value as JSON text.
pub(super) fn json<T: Serialize + ?Sized>(value: &T) -> Parameter {
    Parameter::Text(to_json(value))
}

/// Rows as JSON arrays, each short enough to be one parameter. That keeps thousands of rows within D1's
/// 100 parameters. They are joined as they come, so that a large write holds them only once.
#[derive(Default)]
pub(super) struct Bulk(Vec<String>);

impl Bulk {
    pub fn into_arrays(self) -> Vec<String> {
        self.0
    }

    pub fn push(&mut self, row: &str) {
        match self.0.last_mut() {
            Some(array) if array.len() + row.len() < BULK_PARAMETER_BYTES => {
                array.pop();
                array.extend([",", row, "]"]);
            }
            full => {
                full.into_iter().for_each(String::shrink_to_fit);
                self.0.push(format!("[{row}]"));
            }
        }
    }
}

impl FromIterator<String> for Bulk {
    fn from_iter<I: IntoIterator<Item = String>>(rows: I) -> Self {
        let mut bulk = Self::default();
        rows.into_iter().for_each(|row| bulk.push(&row));
        bulk
    }
}

impl Statement {
    /// Repeats this statement for each array of `rows`, which is one more parameter.
    pub(super) fn for_rows(self, rows: Bulk) -> Vec<Self> {
        let with_array = |array: String| {
            let mut statement = self.clone();
            statement.parameters.push(Parameter::Text(array));
            statement
        };
        rows.0.into_iter().map(with_array).collect()
    }
}

macro_rules! parameters {
    ($($type:ty => |$value:ident| $parameter:expr;)*) => {$(
        impl From<$type> for Parameter {
            #[allow(clippy::cast_precision_loss)]
            fn from($value: $type) -> Self {
                $parameter
            }
        }
    )*};
}

parameters! {
    String => |text| Self::Text(text);
    &str => |text| Self::Text(text.into());
    &Key => |key| key.as_str().into();
    &Name => |name| name.as_str().into();
    Id => |id| id.to_string().into();
    Timestamp => |at| at.sortable().into();
    bool => |flag| u32::from(flag).into();
    u32 => |number| Self::Number(number.into());
    u64 => |number| Self::Number(number as f64);
    i64 => |number| Self::Number(number as f64);
    usize => |number| Self::Number(number as f64);
}

impl<T: Into<Parameter>> From<Option<T>> for Parameter {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
