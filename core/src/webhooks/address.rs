//! Where a webhook may point. No message here repeats the address, which is a secret.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::{Ipv4Net, Ipv6Net};

/// Endings that no public host has.
const PRIVATE_DOMAINS: [&str; 9] =
    ["localhost", "localdomain", "local", "internal", "intranet", "lan", "home", "corp", "arpa"];

const fn v4(a: u8, b: u8, c: u8, prefix: u8) -> Ipv4Net {
    Ipv4Net::new_assert(Ipv4Addr::new(a, b, c, 0), prefix)
}

const fn v6(a: u16, b: u16, prefix: u8) -> Ipv6Net {
    Ipv6Net::new_assert(Ipv6Addr::new(a, b, 0, 0, 0, 0, 0, 0), prefix)
}

/// IANA's special-purpose ranges, multicast, and the reserved rest.
const SPECIAL_V4: [Ipv4Net; 14] = [
    v4(0, 0, 0, 8),
    v4(10, 0, 0, 8),
    v4(100, 64, 0, 10),
    v4(127, 0, 0, 8),
    v4(169, 254, 0, 16),
    v4(172, 16, 0, 12),
    v4(192, 0, 0, 24),
    v4(192, 0, 2, 24),
    v4(192, 88, 99, 24),
    v4(192, 168, 0, 16),
    v4(198, 18, 0, 15),
    v4(198, 51, 100, 24),
    v4(203, 0, 113, 24),
    v4(224, 0, 0, 3),
];
const GLOBAL_V6: Ipv6Net = v6(0x2000, 0, 3);
/// Within that: protocol assignments and 6to4, which can wrap any IPv4 address, and documentation.
const SPECIAL_V6: [Ipv6Net; 4] =
    [v6(0x2001, 0, 23), v6(0x2002, 0, 16), v6(0x2001, 0xdb8, 32), v6(0x3fff, 0, 20)];

/// An address as the URL Standard's parser reads it, which is how `fetch` will. That parser gives a host in lower
/// case, and every spelling of an IP address in one form.
#[derive(Clone, Copy)]
pub struct ParsedAddress<'a> {
    pub scheme: &'a str,
    /// Without the port. An IPv6 address is in brackets.
    pub hostname: &'a str,
    pub has_credentials: bool,
}

/// `allows_loopback` is for a Burgee that runs on someone's own machine.
pub fn check(address: ParsedAddress<'_>, allows_loopback: bool) -> Result<(), &'static str> {
    let name = address.hostname.trim_end_matches('.');
    let ip = name.trim_matches(['[', ']']).parse::<IpAddr>().ok();
    let is_local = allows_loopback && ip.map_or(name == "localhost", |ip| ip.is_loopback());
    if address.scheme != "https" && !(is_local && address.scheme == "http") {
        Err("must begin with https://")
    } else if address.has_credentials {
        Err("cannot hold a user name or password; verify the signature, or put a token in the path or query")
    } else if is_local || ip.map_or_else(|| is_public_name(name), is_public_ip) {
        Ok(())
    } else {
        Err("names a private or local host; a webhook must be reachable from the internet")
    }
}

fn is_public_name(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, ending)| {
        ending.starts_with(|c: char| c.is_ascii_lowercase()) && !PRIVATE_DOMAINS.contains(&ending)
    })
}

fn is_public_ip(ip: IpAddr) -> bool {
    match ip {
        IpAddr::V4(ip) => !SPECIAL_V4.iter().any(|range| range.contains(&ip)),
        IpAddr::V6(ip) => GLOBAL_V6.contains(&ip) && !SPECIAL_V6.iter().any(|range| range.contains(&ip)),
    }
}
