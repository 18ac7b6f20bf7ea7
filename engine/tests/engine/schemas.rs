use burgee_engine::{ValueCheck, ValueType, limits};
use serde_json::{Value, json};

fn verdict(schema: &Value, value: &Value) -> String {
    let checked = ValueCheck::new(ValueType::Json, Some(schema)).and_then(|values| values.check("v", value));
    checked.err().map(|problem| problem.to_string()).unwrap_or_default()
}

/// A schema whose `d0` reaches `d{links}` through `link`.
fn chain(links: usize, link: impl Fn(Value) -> Value) -> Value {
    let mut schema = json!({"$ref": "#/$defs/d0", "$defs": {format!("d{links}"): {"type": "string"}}});
    for n in 0..links {
        schema["$defs"][format!("d{n}")] = link(json!({"$ref": format!("#/$defs/d{}", n + 1)}));
    }
    schema
}

#[test]
fn ordinary_schemas_work_recursive_ones_too() {
    for reference in ["#", "#node", "https://example.com/tree"] {
        let tree = json!({"$id": "https://example.com/tree", "$anchor": "node", "type": "object", "required": ["id"],
            "properties": {"id": {"type": "string", "pattern": "^[\\w-]{1,64}$"}, "kids": {"items": {"$ref": reference}}}});
        let wide = (0..7).fold(json!({"id": "a"}), |kid, _| json!({"id": "a", "kids": [kid, kid, kid]}));
        assert_eq!(verdict(&tree, &wide), "");
        assert_eq!(verdict(&tree, &Value::Null), "");
        assert_eq!(
            verdict(&tree, &json!({"id": "a", "kids": [{"id": 1}]})),
            "v: does not match the JSON Schema: at /kids/0/id, want string, but got number"
        );
    }
    let draft7 = json!({"$schema": "http://json-schema.org/draft-07/schema#", "items": [{"$ref": "#/definitions/a%20b"}],
        "definitions": {"a b": {"minimum": 1}}});
    assert!(verdict(&draft7, &json!([0])).starts_with("v: does not match"));
}

#[test]
fn a_bad_or_explosive_schema_is_refused() {
    for (schema, expected) in [
        (json!("object"), "must be a JSON Schema object"),
        (json!({"type": "objet"}), "is not a valid JSON Schema: at /type"),
        (json!({"$ref": "other.json"}), "never fetched"),
        (json!({"$schema": "https://schemas.invalid/mine"}), "never fetched"),
        (json!({"$ref": "#/nowhere"}), "not in the schema"),
        (json!({"allOf": [{"$ref": "#"}]}), "refers to itself without end"),
        (json!({"$dynamicAnchor": "a", "not": {"$dynamicRef": "#a"}}), "refers to itself without end"),
        (json!({"items": {"$id": "inner", "items": {"$ref": "#"}}}), "remove the inner"),
        (json!({"pattern": "(.{500}){500}"}), "compiles to more than"),
        (json!({"allOf": vec![true; limits::SCHEMA_NODES]}), "subschemas"),
        (json!({"title": "a".repeat(limits::SCHEMA_BYTES)}), "the limit is"),
        (chain(60, |next| json!({"allOf": [next, next]})), "multiply or nest"),
        (chain(60, |next| json!({"anyOf": [next, next]})), "multiply or nest"),
        (chain(1_000, |next| next), "multiply or nest"),
    ] {
        let found = verdict(&schema, &json!(1));
        assert!(found.starts_with("jsonSchema: ") && found.contains(expected), "{expected}: {found}");
    }
    assert!(
        ValueCheck::new(ValueType::String, Some(&json!({})))
            .unwrap_err()
            .message
            .starts_with("only type json")
    );
}

#[test]
fn a_schema_that_explodes_only_on_a_deep_value_refuses_that_value() {
    let deep = (0..60).fold(json!(1), |inner, _| json!([inner]));
    let doubling = json!({"items": {"allOf": [{"$ref": "#"}, {"$ref": "#"}]}});
    let mut nesting = chain(30, |next| next);
    nesting["$defs"]["d30"] = json!({"items": {"$ref": "#"}});
    for schema in [doubling, nesting] {
        assert_eq!(verdict(&schema, &json!([[1]])), "");
        assert!(verdict(&schema, &deep).starts_with("v: takes too much work"));
    }
}
