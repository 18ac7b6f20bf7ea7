//! Generates `openapi.json` from the routes and their types. It runs as a test, so the Worker carries only
//! the result. `UPDATE_OPENAPI=1 cargo test openapi` rewrites the file.

use burgee_core::access::Terms;
use http::{Method, StatusCode};
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::{
    evaluation::ofrep::OfrepFailure,
    http::{
        DryRunReport, ProposalView, Receipt, Route, RouteEffect, Source, WriteQuery,
        documentation::{Generators, OperationDocs},
        parameter_names,
    },
    routes,
};
use crate::{auth::Need, error::ErrorBody};

fn who_may(need: Need) -> (String, Value) {
    let Terms { role, action } = need.terms();
    let either = json!([{ "bearer": [] }, { "cookie": [] }]);
    let by_token =
        action.map(|action| format!(", or an API token with {}", json!(action))).unwrap_or_default();
    match need {
        Need::Public => ("Needs no credential.".into(), json!([])),
        Need::Sdk => ("Needs an SDK key.".into(), json!([{ "sdkKey": [] }, { "bearer": [] }])),
        Need::Root => ("Needs the root token.".into(), either),
        Need::Identity => ("Needs any member or API token.".into(), either),
        Need::Probe => (
            format!("Needs the {role} role{by_token}, or one of the environment's SDK keys."),
            json!([{ "bearer": [] }, { "cookie": [] }, { "sdkKey": [] }]),
        ),
        Need::SwitchOff => (format!("Needs the {role} role{by_token} or \"off\"."), either),
        _ => (format!("Needs the {role} role{by_token}."), either),
    }
}

fn failures(route: &Route) -> Vec<StatusCode> {
    let mut statuses = match (route.spec.need, route.spec.method == Method::GET) {
        (Need::Public, true) => vec![],
        (_, true) => vec![400, 401, 403, 404, 503],
        (need, false) if need.is_evaluation() => vec![400, 401, 403, 404, 413, 503],
        (_, false) => vec![400, 401, 403, 404, 409, 413, 503],
    };
    statuses.extend(route.documentation.failures.iter().map(StatusCode::as_u16));
    statuses.sort_unstable();
    statuses.into_iter().map(|status| StatusCode::from_u16(status).unwrap()).collect()
}

fn operation(tag: &str, route: &Route, generators: &mut Generators) -> Value {
    let mut operation =
        OperationDocs { generators, parameters: Vec::new(), body: None, responses: Map::new() };
    let uuid = || json!({ "type": "string", "format": "uuid" });
    for name in parameter_names(route.spec.path) {
        let schema = match name {
            "version" => json!({ "type": "integer", "minimum": 1 }),
            _ if name.ends_with("Id") => uuid(),
            _ => json!({ "type": "string", "minLength": 1 }),
        };
        operation.parameter("path", name, true, schema);
    }
    for (source, _) in &route.spec.locators {
        if let Source::Query(name) | Source::OptionalQuery(name) = source {
            operation.parameter("query", name, matches!(source, Source::Query(_)), uuid());
        }
    }
    if route.documentation.failures.contains(&StatusCode::PRECONDITION_FAILED) {
        operation.parameter("header", "If-Match", false, json!({ "type": "string" }));
    }
    (route.documentation.input)(&mut operation);
    (route.documentation.output)(&mut operation);
    let is_reviewable = route.spec.effect == RouteEffect::ReviewableWrite;
    if route.spec.effect != RouteEffect::Read {
        operation.query::<WriteQuery>();
        let is_honoured =
            |name: &str| is_reviewable || name == "comment" || !WriteQuery::NAMES.contains(&name);
        operation.parameters.retain(|parameter| is_honoured(parameter["name"].as_str().unwrap()));
    }
    if is_reviewable {
        operation.parameter("header", "Idempotency-Key", false, json!({ "type": "string" }));
        if operation.responses.contains_key("200") {
            operation.or::<DryRunReport>(StatusCode::OK);
        } else {
            operation.json::<DryRunReport>(StatusCode::OK);
        }
        operation.json::<ProposalView>(StatusCode::ACCEPTED);
    }
    if route.spec.need.changes_a_project() {
        operation.or::<Receipt>(StatusCode::OK);
        operation.or::<Receipt>(StatusCode::ACCEPTED);
    }
    if operation.responses.contains_key("304") {
        operation.parameter("header", "If-None-Match", false, json!({ "type": "string" }));
    }
    for status in failures(route) {
        if route.spec.path.starts_with("/ofrep/") {
            operation.json::<OfrepFailure>(status);
        } else {
            operation.json::<ErrorBody>(status);
        }
    }

    let (description, security) = who_may(route.spec.need);
    let words = route
        .spec
        .path
        .trim_start_matches("/api/v1")
        .split(|c: char| !c.is_alphanumeric())
        .filter(|w| !w.is_empty());
    let mut described = json!({
        "operationId": format!("{}_{}", route.spec.method.as_str().to_lowercase(), words.collect::<Vec<_>>().join("_")),
        "tags": [tag],
        "summary": route.documentation.summary,
        "description": description,
        "security": security,
        "parameters": operation.parameters,
        "responses": operation.responses,
    });
    if let Some(body) = operation.body {
        described["requestBody"] = body;
    }
    described
}

fn document() -> Value {
    let settings = SchemaSettings::draft2020_12().with(|s| s.definitions_path = "/components/schemas".into());
    let mut generators = Generators {
        requests: settings.clone().for_deserialize().into_generator(),
        responses: settings.for_serialize().into_generator(),
    };
    let mut paths = json!({});
    for (tag, routes) in routes() {
        for route in routes {
            paths[route.spec.path][route.spec.method.as_str().to_lowercase()] =
                operation(tag, &route, &mut generators);
        }
    }
    let mut schemas = generators.responses.take_definitions(true);
    for (name, schema) in generators.requests.take_definitions(true) {
        // A type that serves both ways is shown as it reads, which allows all that it writes.
        schemas.insert(name, schema);
    }
    schemas.sort_keys();
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Burgee",
            "version": env!("CARGO_PKG_VERSION"),
            "description": env!("CARGO_PKG_DESCRIPTION"),
            "license": { "name": "MIT", "identifier": "MIT" },
        },
        "paths": paths,
        "components": {
            "securitySchemes": {
                "bearer": { "type": "http", "scheme": "bearer" },
                "cookie": { "type": "apiKey", "in": "cookie", "name": "burgee_session" },
                "sdkKey": { "type": "apiKey", "in": "header", "name": "X-API-Key" },
            },
            "schemas": schemas,
        },
    })
}

/// One operation or schema a line: small to ship, and a diff still shows what changed.
fn print(value: &Value, depth: usize, out: &mut String) {
    match value.as_object().filter(|_| depth < 3) {
        Some(object) if !object.is_empty() => {
            for (index, (name, member)) in object.iter().enumerate() {
                out.extend([
                    if index == 0 { "{\n" } else { ",\n" },
                    &" ".repeat(depth + 1),
                    &json!(name).to_string(),
                    ": ",
                ]);
                print(member, depth + 1, out);
            }
            out.extend(["\n", &" ".repeat(depth), "}"]);
        }
        _ => out.push_str(&value.to_string()),
    }
}

#[test]
fn the_served_document_matches_the_routes() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/openapi.json");
    let mut generated = String::new();
    print(&document(), 0, &mut generated);
    generated.push('\n');
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(path, &generated).unwrap();
    }
    let is_current = std::fs::read_to_string(path).unwrap().lines().eq(generated.lines());
    assert!(is_current, "openapi.json is out of date: run UPDATE_OPENAPI=1 cargo test openapi");
}
