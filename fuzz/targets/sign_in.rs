//! What a provider or a browser sends during a sign-in. Whatever is believed is held against a second reading.

#![no_main]

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use burgee_core::{
    model::{Identity, Timestamp},
    sign_in::{
        Algorithm, Attempt, Claims, Discovery, Expected, KeySet, OidcClient, ReturnPath, SignedToken,
        is_provider_address,
    },
};
use burgee_fuzz::NOW_MS;
use serde::Deserialize;
use serde_json::{Value, value::RawValue};
use url::{Host, Url};

const ISSUER: &str = "https://id.example.com";
const AUDIENCE: &str = "burgee";
const NONCE: &str = "the-nonce";
const OWN_ADDRESS: &str = "https://flags.example.com/api/v1/sign-in/oidc/callback";

#[derive(Default, Deserialize)]
#[serde(default)]
struct Input<'a> {
    /// With `claims`, it is encoded into a token.
    #[serde(borrow)]
    header: Option<&'a RawValue>,
    claims: Option<&'a RawValue>,
    userinfo: Option<&'a RawValue>,
    keys: Option<&'a RawValue>,
    discovery: Option<&'a RawValue>,
    /// Each is tried as a token, a return path, a cookie and a provider's address.
    texts: Vec<String>,
}

fn text_of(json: Option<&RawValue>) -> &str {
    json.map_or("", RawValue::get)
}

/// Serde also fills a struct from an array, and passes over members that no tree could hold.
fn object_of(json: &[u8]) -> Option<Value> {
    serde_json::from_slice(json).ok().filter(Value::is_object)
}

fn check_token(text: &str, input: &Input<'_>) -> Option<()> {
    let token = SignedToken::parse(text, &Algorithm::ALL).ok()?;
    assert_eq!(format!("{}.{}", token.signed, URL_SAFE_NO_PAD.encode(&token.signature)), text);
    let parts: Vec<_> = text.split('.').map(|part| URL_SAFE_NO_PAD.decode(part).expect("base64")).collect();
    assert_eq!(parts.len(), 3);
    let (header, sent) = (object_of(&parts[0])?, object_of(&parts[1])?);
    assert_eq!(header["alg"], format!("{:?}", token.algorithm).to_uppercase());
    assert!(header["crit"].is_null());

    if let Ok(keys) = serde_json::from_str::<KeySet>(text_of(input.keys)) {
        let curve = &token.algorithm.web_crypto()["namedCurve"];
        for key in token.possible_keys(&keys).iter().map(|key| key.material()) {
            let is_strong_rsa = key["n"].as_str().is_some_and(|modulus| modulus.len() * 6 >= 2048);
            assert!(if curve.is_null() { is_strong_rsa } else { key["crv"] == *curve }, "{key}");
        }
    }

    let expected = Expected { issuer: ISSUER, audience: AUDIENCE, now: Timestamp::from_ms(NOW_MS) };
    if let Ok(identity) = token.claims().ok()?.into_access_identity(&expected) {
        assert_meant_for_us(&sent);
        assert_names(&identity, &sent, &sent);
    }
    let claims = token.claims().ok()?;
    claims.check_id_token(&expected, NONCE).ok()?;
    assert_meant_for_us(&sent);
    assert!(sent["nonce"] == NONCE && (sent["azp"].is_null() || sent["azp"] == AUDIENCE));
    let (claims, source) = if claims.needs_userinfo() {
        let userinfo = text_of(input.userinfo);
        let merged = claims.with_userinfo(serde_json::from_str::<Claims>(userinfo).ok()?).ok()?;
        (merged, object_of(userinfo.as_bytes())?)
    } else {
        (claims, sent.clone())
    };
    let identity = claims.into_identity();
    let mark =
        if source["email_verified"].is_null() { &source["xms_edov"] } else { &source["email_verified"] };
    assert!(identity.email.is_none() || *mark == true || *mark == "true");
    assert_names(&identity, &sent, &source);
    Some(())
}

fn assert_meant_for_us(claims: &Value) {
    let now = (NOW_MS / 1000) as f64;
    let is_listed = claims["aud"].as_array().is_some_and(|all| all.contains(&AUDIENCE.into()));
    assert!(claims["iss"] == ISSUER && (claims["aud"] == AUDIENCE || is_listed));
    assert!(claims["exp"].as_f64().is_some_and(|expiry| expiry > now - 60.0));
    assert!(claims["nbf"].as_f64().is_none_or(|start| start < now + 60.0));
}

/// `source` is where the address came from.
fn assert_names(identity: &Identity, token: &Value, source: &Value) {
    assert!(
        !identity.subject.is_empty() && token["sub"] == identity.subject && source["sub"] == token["sub"]
    );
    let address = source["email"].as_str().map(str::to_ascii_lowercase);
    assert!(identity.email.is_none() || identity.email == address);
    if let Some(domain) = &identity.domain {
        let after_at = identity.email.as_deref().and_then(|email| email.rsplit('@').next());
        assert_eq!(after_at.map(str::trim), Some(domain.as_str()));
    }
}

/// The `url` crate reads an address as `fetch` and a browser do. They go nowhere with one that it refuses.
fn assert_safe_for_secrets(address: &str) {
    let Ok(url) = Url::parse(address) else { return };
    let is_loopback = match url.host() {
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    };
    assert!(url.scheme() == "https" || (url.scheme() == "http" && is_loopback), "{address}");
    assert!(url.username().is_empty() && url.password().is_none() && url.fragment().is_none(), "{address}");
}

fn check_discovery(json: &str) -> Option<()> {
    let discovery: Discovery = serde_json::from_str(json).ok()?;
    let client = OidcClient { issuer: ISSUER.into(), id: AUDIENCE.into(), secret: "a secret".into() };
    discovery.check(&client).ok()?;
    assert_eq!(discovery.issuer.trim_end_matches('/'), ISSUER);
    let attempt = Attempt::new([7; 32], ReturnPath::default());
    let leaving = discovery.authorization_address(&client, &attempt, OWN_ADDRESS, true);
    let addresses = [&leaving, &discovery.token_endpoint, &discovery.jwks_uri];
    addresses
        .into_iter()
        .chain(&discovery.userinfo_endpoint)
        .for_each(|address| assert_safe_for_secrets(address));
    assert!(Url::parse(&leaving).ok()?.query_pairs().any(|(_, value)| value == attempt.state()));
    Some(())
}

fn check_return_path(text: &str) {
    let Ok(path) = ReturnPath::parse(text) else { return };
    let own = Url::parse(OWN_ADDRESS).expect("it is an address");
    let page = own.join(path.as_str()).expect("a browser can follow it");
    assert_eq!(page.origin(), own.origin());
    assert!(!page.path().starts_with("/api/") && !page.path().starts_with("//"), "{text} leads to {page}");
    assert!(path.id_under("projects").is_none() || text.starts_with("/projects"));

    let attempt = Attempt::new([7; 32], path.clone());
    let back = Attempt::from_cookie(&attempt.to_cookie(), &attempt.state());
    assert_eq!(back.map(|attempt| attempt.return_to), Some(path));
}

fn check_cookie(text: &str) {
    let attempt = Attempt::new([7; 32], ReturnPath::default());
    if let Some(read) = Attempt::from_cookie(text, &attempt.state()) {
        assert_eq!((read.nonce(), read.to_cookie().as_str()), (attempt.nonce(), text));
        check_return_path(read.return_to.as_str());
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(input) = serde_json::from_str::<Input<'_>>(text) else { return };
    let parts = [text_of(input.header), text_of(input.claims), "signature"];
    check_token(&parts.map(|part| URL_SAFE_NO_PAD.encode(part)).join("."), &input);
    check_discovery(text_of(input.discovery));
    for text in &input.texts {
        check_token(text, &input);
        check_return_path(text);
        check_cookie(text);
        if is_provider_address(text) {
            assert_safe_for_secrets(text);
        }
    }
});

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    burgee_fuzz::json_mutator::mutate(data, size, max_size, seed)
});
