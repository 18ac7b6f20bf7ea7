//! People drawn without a look at any rule.

use fastrand::Rng;
use serde_json::{Value, json};

pub const PLANS: [&str; 5] = ["free", "pro", "team", "enterprise", "Pro"];
pub const ROLES: [&str; 4] = ["admin", "editor", "viewer", "billing"];
pub const NAMES: [&str; 5] = ["ada", "qa.bot", "admin", "grace+test", "Linus"];
pub const HOSTS: [&str; 4] = ["@example.com", "@example.org", "@mail.example.com", "@Shop.test"];
pub const DEVICES: [&str; 4] = ["ios", "android", "web", "tv"];

pub fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

pub fn version(rng: &mut Rng) -> String {
    format!("{}.{}.{}{}", rng.u8(1..4), rng.u8(..4), rng.u8(..3), pick(rng, &["", "", "", "-beta.1"]))
}

pub fn date(rng: &mut Rng) -> String {
    format!("{}-{:02}-{:02}", rng.u16(2025..2029), rng.u8(1..=12), rng.u8(1..=28))
}

/// One attribute in eight is missing, and a few have another type than the rules expect.
pub fn person(rng: &mut Rng, number: usize) -> Value {
    let age = rng.u8(10..70);
    let mut person = json!({
        "plan": pick(rng, &PLANS),
        "roles": ROLES.iter().filter(|_| rng.u8(..3) == 0).collect::<Vec<_>>(),
        "email": format!("{}{}{}", pick(rng, &NAMES), rng.u8(..50), pick(rng, &HOSTS)),
        "device": format!("{}-{}", pick(rng, &DEVICES), rng.u16(..200)),
        "age": if rng.u8(..10) == 0 { json!(age.to_string()) } else { json!(age) },
        "score": f64::from(rng.u8(..100)) / 100.0,
        "verified": rng.bool(),
        "version": version(rng),
        "joined": format!("{}T12:00:00Z", date(rng)),
        "ip": format!("10.{}.{}.{}", rng.u8(..4), rng.u8(..), rng.u8(..)),
        "company": { "id": format!("c{}", rng.u16(..500)), "seats": rng.u16(1..200) },
    });
    person.as_object_mut().unwrap().retain(|_, _| rng.u8(..8) > 0);
    person["targetingKey"] = json!(format!("user-{number}"));
    person
}
