use burgee_core::webhooks::{
    WebhookFormat,
    address::{ParsedAddress, check},
};
use url::Url;

/// The `url` crate follows the same standard as the runtime's parser.
fn verdict(text: &str, allows_loopback: bool) -> Result<(), &'static str> {
    let url = Url::parse(text).unwrap();
    let address = ParsedAddress {
        scheme: url.scheme(),
        hostname: url.host_str().unwrap_or_default(),
        has_credentials: !url.username().is_empty() || url.password().is_some(),
    };
    check(address, allows_loopback)
}

#[track_caller]
fn assert_refused(text: &str, allows_loopback: bool, reason: &str) {
    let verdict = verdict(text, allows_loopback);
    assert!(verdict.is_err_and(|fault| fault.contains(reason)), "{text}: {verdict:?}");
}

#[test]
fn https_on_a_public_host_is_allowed() {
    let hosts = "example.com EXAMPLE.com. example.com:8443 a-b.example.org localhost.example.com \
                 10.0.0.1.example.com 172.15.255.255 172.32.0.1 100.128.0.1 223.255.255.255 [2606:4700::1]";
    for host in hosts.split(' ') {
        assert_eq!(verdict(&format!("https://{host}/hook?token=a"), false), Ok(()), "{host}");
    }
}

#[test]
fn other_schemes_and_passwords_are_refused_everywhere() {
    for allows_loopback in [false, true] {
        for text in ["http://example.com", "ftp://127.0.0.1", "ws://localhost", "file:///a", "data:,a"] {
            assert_refused(text, allows_loopback, "https://");
        }
        for text in ["https://ada:secret@example.com", "https://example.com@127.0.0.1"] {
            assert_refused(text, allows_loopback, "password");
        }
    }
}

#[test]
fn private_hosts_are_refused_everywhere_in_any_spelling() {
    let hosts = "0.0.0.0 0 10.1.2.3 0xa.1 167772161 012.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 192.168.1.1. \
                 169.254.1.1 100.64.0.1 198.18.0.1 224.0.0.1 255.255.255.255 \
                 [::] [fe80::1] [fd00::1] [ff02::1] [::ffff:10.0.0.1] [::ffff:127.0.0.1] [64:ff9b::a00:1] \
                 [2002:a00:1::] [2001::1] intranet printer.local db.internal DB.INTERNAL. a.localhost a.home.arpa";
    for host in hosts.split(' ') {
        for allows_loopback in [false, true] {
            assert_refused(&format!("https://{host}/"), allows_loopback, "private");
            assert_refused(&format!("http://{host}/"), allows_loopback, "https://");
        }
    }
}

#[test]
fn loopback_is_only_for_a_burgee_on_ones_own_machine() {
    for host in "localhost LOCALHOST. 127.0.0.1:9000 127.1 2130706433 0x7f.0.0.9 [::1]".split(' ') {
        assert_refused(&format!("https://{host}/"), false, "private");
        assert_refused(&format!("http://{host}/"), false, "https://");
        for scheme in ["http", "https"] {
            assert_eq!(verdict(&format!("{scheme}://{host}/"), true), Ok(()), "{host}");
        }
    }
}

#[test]
fn only_slacks_own_addresses_get_its_format_by_default() {
    assert_eq!(WebhookFormat::usual_for("https://hooks.slack.com/services/T/B/x"), WebhookFormat::Slack);
    assert_eq!(
        WebhookFormat::usual_for("https://hooks.slack.com.example.com/services/"),
        WebhookFormat::Json
    );
}
