//! The native half of `npm run bench`, which writes the work to a file and reads what this prints.
//!
//! `results FILE` gives every engine's value for each context and flag. `time FILE` gives nanoseconds.

mod engines;
mod tasks;

use std::{collections::BTreeMap, env, error::Error, fs};

use engines::{Burgee, Engine, LaunchDarkly, Yggdrasil};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

#[derive(Deserialize)]
struct Work {
    flags: Vec<Flag>,
    contexts: Vec<Person>,
    /// The flags in each contender's own format.
    documents: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Flag {
    key: String,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Static,
    Targeted,
    Rollout,
    Split,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Person {
    targeting_key: String,
    country: String,
    plan: String,
    email: String,
}

fn results<E: Engine>(work: &Work, name: &str) -> Result<Vec<Vec<Value>>> {
    let engine = E::load(&work.documents[name])?;
    let row = |person| {
        let context = E::context(person)?;
        work.flags.iter().map(|flag| E::to_json(engine.one(flag, &context))).collect()
    };
    work.contexts.iter().map(row).collect()
}

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [command, file] = arguments.as_slice() else { return Err("run this with `npm run bench`".into()) };
    let work: Work = serde_json::from_str(&fs::read_to_string(file)?)?;
    let output = if command == "results" {
        json!({
            "burgee": results::<Burgee>(&work, "burgee")?,
            "yggdrasil": results::<Yggdrasil>(&work, "yggdrasil")?,
            "launchdarkly": results::<LaunchDarkly>(&work, "launchdarkly")?,
        })
    } else {
        json!(tasks::time(&work)?)
    };
    println!("{output}");
    Ok(())
}
