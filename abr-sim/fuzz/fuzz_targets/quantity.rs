//! Any text, as a value of any kind or as a whole setting, is refused or survives a round trip.
#![no_main]

use std::sync::LazyLock;

use abr_sim::Scenario;

const KEYS: [&str; 5] =
    ["duration", "link.A.B.bandwidth", "link.A.B.length", "connection.c.rif", "connection.c.mcr"];

static BASE: LazyLock<Scenario> = LazyLock::new(|| {
    let text = "version = 1\nduration = '1 s'\nhosts = ['A', 'B']\nlink = [{ ends = ['A', 'B'] }]\n\
                connection = [{ name = 'c', source = 'A', leaves = ['B'] }]";
    Scenario::from_toml(text).unwrap()
});

libfuzzer_sys::fuzz_target!(|text: &str| {
    let whole = text.parse().ok().map(|setting| BASE.with_settings(&[setting]));
    for scenario in KEYS.iter().map(|key| BASE.with(key, text)).chain(whole).flatten() {
        assert_eq!(Scenario::from_toml(&scenario.to_toml()).unwrap(), scenario);
    }
});
