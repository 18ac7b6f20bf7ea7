import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { findCircles, readSources } from "../../scripts/lib/module-graph.js";
import { temporaryFolder } from "./npm.js";

function circlesIn(t, files) {
  const folder = temporaryFolder(t);
  for (const [file, text] of Object.entries({ "lib.rs": "", ...files })) {
    fs.mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
    fs.writeFileSync(path.join(folder, file), text);
  }
  return findCircles(readSources(folder)).map((circle) => circle.join(" "));
}

const USES_OF_A = {
  "a plain import": "use crate::a::Thing;",
  "a nested import": "use crate::{\n  c::{self, Other},\n  a::{deep::{Thing as Renamed}},\n};",
  "the module itself": "pub(crate) use crate::{a, c};",
  "a path in code": "fn make() { crate::a::Thing::new(); }",
  "a path in a macro": "macro_rules! make { () => { $crate::a::make() } }",
  "a relative import": "use super::a::Thing;",
  "a name that the root re-exports": "use crate::Exported;",
  "an import after a quote in a character":
    'const QUOTE: char = \'"\';\nuse crate::a::Thing;\nconst B: &str = "b";',
};

for (const [name, text] of Object.entries(USES_OF_A)) {
  test(`a circle is found through ${name}`, (t) => {
    const files = {
      "lib.rs": "pub use a::Thing as Exported;",
      "a.rs": "use crate::b::B;",
      "b.rs": text,
      "c.rs": "",
    };
    assert.deepEqual(circlesIn(t, files), ["a b a"]);
  });
}

test("a longer circle is found through files deep in each module", (t) => {
  const files = {
    "a/mod.rs": "",
    "a/x/mod.rs": "",
    "a/x/y.rs": "use super::super::super::b::B;",
    "b.rs": "use crate::c::z::Z;",
    "c/mod.rs": "",
    "c/z.rs": "use crate::a::A;",
  };
  assert.deepEqual(circlesIn(t, files), ["a b c a"]);
});

test("a circle between sibling files is found, also through their parent's re-exports", (t) => {
  const files = {
    "hub/mod.rs": "pub use x::X;",
    "hub/x.rs": "use super::y::Y;",
    "hub/y.rs": "use super::X;",
  };
  assert.deepEqual(circlesIn(t, files), ["hub::x hub::y hub::x"]);
});

test("comments, strings, tests, other crates and a module's own parent make no circle", (t) => {
  const files = {
    "a/mod.rs": "use inner::Inner; use crate::b::B; pub struct A;",
    "a/inner.rs": "use super::A;",
    "b.rs": `
      //! See [crate::a::A].
      use other::a::A;
      /* use crate::a::A; */
      const TEXT: &str = "use crate::a::A; \\" crate::a";
      const RAW: &str = r#"" crate::a::A"#;
      #[cfg(test)]
      mod tests { use crate::a::A; }`,
  };
  assert.deepEqual(circlesIn(t, files), []);
});
