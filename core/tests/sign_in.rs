//! What is decided about a sign-in with no provider in sight.
#![cfg(test)]

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use burgee_core::{
    error::ApiResult,
    model::{Id, Identity, Timestamp},
    sign_in::{
        Admission, Algorithm, Attempt, Claims, Discovery, Expected, KeySet, OidcClient, ReturnPath,
        SignedToken, WorkspaceMatch, choose_workspace, is_provider_address,
    },
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

const ISSUER: &str = "https://id.example.com";
const NOW: i64 = 1_800_000_000;

/// `usual`, with the members of `changes` laid over it. A null removes one.
fn parse<T: DeserializeOwned>(mut usual: Value, changes: &Value) -> T {
    let members = usual.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    serde_json::from_value(usual).unwrap()
}

fn claims(changes: &Value) -> Claims {
    let usual = json!({
        "iss": ISSUER, "aud": "burgee", "sub": "7", "exp": NOW + 60, "nonce": "n",
        "email": "Ada@Example.com", "email_verified": true,
    });
    parse(usual, changes)
}

fn check(changes: &Value) -> ApiResult<()> {
    let expected = Expected { issuer: ISSUER, audience: "burgee", now: Timestamp::from_ms(NOW * 1000) };
    claims(changes).check_id_token(&expected, "n")
}

fn token(header: &Value) -> String {
    format!("{}.e30.c2ln", URL_SAFE_NO_PAD.encode(header.to_string()))
}

#[test]
fn an_id_token_must_be_for_this_client_this_sign_in_and_now() {
    for changes in [
        json!({}),
        json!({ "aud": ["burgee"] }),
        json!({ "aud": ["other", "burgee"], "azp": "burgee" }),
        json!({ "exp": NOW - 29, "nbf": NOW + 30 }),
    ] {
        assert!(check(&changes).is_ok(), "{changes}");
    }
    for (changes, reason) in [
        (json!({ "iss": format!("{ISSUER}/") }), "issuer"),
        (json!({ "iss": null }), "issuer"),
        (json!({ "aud": "burgee2" }), "audience"),
        (json!({ "aud": [] }), "audience"),
        (json!({ "aud": ["other", "burgee"] }), "audience"),
        (json!({ "azp": "other" }), "audience"),
        (json!({ "exp": NOW - 30 }), "expired"),
        (json!({ "exp": null }), "expired"),
        (json!({ "nbf": NOW + 31 }), "not valid yet"),
        (json!({ "nonce": "N" }), "nonce"),
        (json!({ "nonce": null }), "nonce"),
        (json!({ "sub": "" }), "no person"),
        (json!({ "sub": "7".repeat(256) }), "no person"),
    ] {
        assert!(check(&changes).unwrap_err().error.contains(reason), "{changes}");
    }
}

#[test]
fn an_address_counts_only_if_the_provider_has_verified_that_address() {
    let email = |changes| claims(&changes).into_identity().email;
    let ada = Some("ada@example.com".to_owned());
    assert_eq!(email(json!({})), ada);
    assert_eq!(email(json!({ "email_verified": "true" })), ada);
    assert_eq!(email(json!({ "email_verified": null, "xms_edov": true })), ada);
    for mark in [json!(false), json!("false"), json!(null), json!(1)] {
        assert_eq!(email(json!({ "email_verified": mark })), None);
    }
    assert_eq!(email(json!({ "email_verified": false, "xms_edov": true })), None);
    // In lower case, the Kelvin sign is a k.
    assert_ne!(email(json!({ "email": "\u{212a}im@example.com" })).unwrap(), "kim@example.com");

    let unmarked = claims(&json!({ "email_verified": null }));
    assert_eq!(
        claims(&json!({ "email": null })).with_userinfo(unmarked).unwrap().into_identity().email,
        None
    );
}

#[test]
fn a_public_mail_service_or_a_private_google_account_is_no_organisation() {
    let domain = |changes| claims(&changes).into_identity().domain;
    let google = "https://accounts.google.com";
    assert_eq!(domain(json!({})).unwrap(), "example.com");
    assert_eq!(domain(json!({ "email": "\"a@example.com\"@other.example" })).unwrap(), "other.example");
    assert_eq!(domain(json!({ "iss": google, "hd": "example.com" })).unwrap(), "example.com");
    assert_eq!(domain(json!({ "iss": google })), None);
    assert_eq!(domain(json!({ "email": "ada@gmail.com" })), None);
    assert_eq!(domain(json!({ "email_verified": false })), None);
}

#[test]
fn only_a_listed_algorithm_and_a_strong_signing_key_of_its_kind_will_do() {
    for header in
        [json!({ "alg": "none" }), json!({ "alg": "HS256" }), json!({ "alg": "RS256", "crit": ["b64"] })]
    {
        assert!(SignedToken::parse(&token(&header), &Algorithm::ALL).is_err(), "{header}");
    }
    let strong = "A".repeat(342);
    let keys: KeySet = serde_json::from_value(json!({ "keys": [
        { "kid": "good", "kty": "RSA", "n": strong },
        { "kid": "short", "kty": "RSA", "n": "A".repeat(171) },
        { "kid": "encrypts", "kty": "RSA", "n": strong, "use": "enc" },
        { "kid": "pss", "kty": "RSA", "n": strong, "alg": "PS256" },
        { "kid": "curve", "kty": "EC", "crv": "P-256" },
        { "kid": "shared", "kty": "oct", "k": strong },
    ]}))
    .unwrap();
    let count =
        |header| SignedToken::parse(&token(&header), &Algorithm::ALL).unwrap().possible_keys(&keys).len();
    assert_eq!(count(json!({ "alg": "RS256" })), 1);
    assert_eq!(count(json!({ "alg": "RS256", "kid": "good" })), 1);
    for kid in ["short", "encrypts", "pss", "curve", "shared", "unknown"] {
        assert_eq!(count(json!({ "alg": "RS256", "kid": kid })), 0, "{kid}");
    }
    assert_eq!(count(json!({ "alg": "ES256" })), 1);
    assert_eq!(count(json!({ "alg": "ES384" })), 0);
}

#[test]
fn a_provider_is_reached_over_https_or_on_loopback() {
    for address in [ISSUER, "https://id.example.com:8443/a?b=c", "http://127.0.0.1:9", "http://localhost/a"] {
        assert!(is_provider_address(address), "{address}");
    }
    let wrong = [
        "id.example.com",
        "http://id.example.com",
        "http://127.0.0.1.example.com",
        "http://localhost@example.com",
        "https://id.example.com/#a",
        "javascript:alert(1)",
        "",
    ];
    let client = OidcClient { issuer: format!("{ISSUER}/"), id: String::new(), secret: String::new() };
    let usual = json!({ "issuer": ISSUER, "authorization_endpoint": ISSUER, "token_endpoint": ISSUER, "jwks_uri": ISSUER });
    assert!(parse::<Discovery>(usual.clone(), &json!({})).check(&client).is_ok());
    for address in wrong {
        for member in ["issuer", "authorization_endpoint", "token_endpoint", "jwks_uri", "userinfo_endpoint"]
        {
            let discovery: Discovery = parse(usual.clone(), &json!({ member: address }));
            assert!(discovery.check(&client).is_err(), "{member}: {address}");
        }
    }
}

#[test]
fn an_attempt_comes_back_only_with_its_own_state_and_a_local_path() {
    let attempt = Attempt::new([1; 32], ReturnPath::parse("/projects/a?b=%20;c").unwrap());
    let (cookie, state) = (attempt.to_cookie(), attempt.state());
    assert_eq!(Attempt::from_cookie(&cookie, &state).unwrap().return_to, attempt.return_to);
    assert!(Attempt::from_cookie(&cookie, &attempt.nonce()).is_none());
    assert!(Attempt::from_cookie(&cookie, &Attempt::new([2; 32], ReturnPath::default()).state()).is_none());
    let (secret, _) = cookie.split_once('.').unwrap();
    assert!(
        Attempt::from_cookie(&format!("{secret}.{}", URL_SAFE_NO_PAD.encode("//other.example")), &state)
            .is_none()
    );
}

#[test]
fn the_wanted_workspace_comes_first_then_the_last_used_and_joining_last() {
    let identity: Identity = claims(&json!({})).into_identity();
    let (id, member) = (Id::from_u128, Id::from_u128(9));
    let found = |number, fields: Value| -> WorkspaceMatch {
        parse(json!({ "workspace_id": id(number), "name": "A team", "join_domain": "example.com" }), &fields)
    };
    let all = [
        found(0, json!({ "member_with_email": member, "their_subject": "8" })),
        found(1, json!({})),
        found(2, json!({ "member_with_email": member })),
        found(3, json!({ "linked_member": member, "used_at": "2027-01-01T00:00:00Z" })),
        found(4, json!({ "linked_member": member, "used_at": "2027-02-01T00:00:00Z" })),
    ];
    let among_first = |count: usize| choose_workspace(&all[..count], &identity, Some(id(0)));
    assert_eq!(among_first(1), None);
    assert_eq!(among_first(2), Some((id(1), Admission::ByDomain)));
    assert_eq!(among_first(3), Some((id(2), Admission::ByEmail(member))));
    assert_eq!(among_first(5), Some((id(4), Admission::Linked(member))));
    assert_eq!(choose_workspace(&all, &identity, Some(id(1))), Some((id(1), Admission::ByDomain)));
}

#[test]
fn a_return_path_is_refused_if_a_browser_would_rewrite_it() {
    for path in ["/./api/x", "/a/../api/x", "/%2E/api/x", "/a/.%2e/api/x", "/api\\x", "/.//example.com"] {
        assert!(ReturnPath::parse(path).is_err(), "{path}");
    }
    for path in ["/flags/a.b", "/flags/...", "/flags?q=/../a\\b"] {
        assert!(ReturnPath::parse(path).is_ok(), "{path}");
    }
}
