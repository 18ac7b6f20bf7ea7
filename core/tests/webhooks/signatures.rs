use burgee_core::webhooks::SigningSecrets;

use crate::after;

fn signatures(secrets: &SigningSecrets, ms: i64) -> Vec<String> {
    let [.., (_, header)] = secrets.headers("a", "{}", after(ms));
    header.split(' ').map(Into::into).collect()
}

#[test]
fn a_signature_is_the_one_that_the_standards_libraries_give() {
    let secrets = SigningSecrets::new(std::array::from_fn(|index| u8::try_from(index).unwrap()));
    let headers = secrets.headers("msg_1", r#"{"type":"flag.updated","data":{"key":"café"}}"#, after(999));
    assert_eq!(
        headers.map(|(name, value)| format!("{name}: {value}")),
        [
            "webhook-id: msg_1",
            "webhook-timestamp: 1800000000",
            "webhook-signature: v1,jURNeIzqJf3BctZnyhBUVMAfUCwp3SN4i7UQu61ldQc="
        ]
    );
}

#[test]
fn the_first_secret_outlasts_a_repeated_rotation_until_its_grace_ends() {
    let first = SigningSecrets::new([1; 32]);
    let mut secrets = first.clone();
    secrets.rotate([2; 32], 60, after(0)).unwrap();
    secrets.rotate([3; 32], 60, after(1_000)).unwrap();
    let signs_at = |ms| signatures(&secrets, ms).contains(&signatures(&first, ms)[0]);
    assert!(signs_at(59_999) && !signs_at(60_000));
    assert_eq!(signatures(&secrets, 61_000), signatures(&SigningSecrets::new([3; 32]), 61_000));
}

#[test]
fn no_grace_ends_every_earlier_secret_even_at_the_limit() {
    let mut secrets = SigningSecrets::new([0; 32]);
    for key in 1..5 {
        secrets.rotate([key; 32], 60, after(0)).unwrap();
    }
    assert!(secrets.rotate([5; 32], 60, after(0)).is_err());
    assert_eq!(signatures(&secrets, 0).len(), 5);
    secrets.rotate([5; 32], 0, after(0)).unwrap();
    assert_eq!(signatures(&secrets, 0), signatures(&SigningSecrets::new([5; 32]), 0));
}
