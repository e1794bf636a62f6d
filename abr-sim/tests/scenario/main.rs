//! Reading, overriding, building and documenting scenarios.

mod building;
mod dependents;
mod errors;
mod files;
mod reference;
mod schema;
mod settings;

use abr_sim::scenario::Builtin;
use abr_sim::{Error, Scenario};

fn chain() -> Scenario {
    Scenario::builtin("chain").unwrap()
}

fn chain_toml() -> &'static str {
    Builtin::find("chain").unwrap().toml()
}

/// Asserts that the input is refused as bad, with a message that has `cause` in it.
#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let Err(error) = result else { panic!("accepted, but expected {cause:?}") };
    assert!(error.is_bad_input() && error.to_string().contains(cause), "expected {cause:?} in:\n{error}");
}
