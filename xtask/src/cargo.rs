//! Building the workspace's programs.

use std::env;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// The release build of the binary that has its package's name.
pub(crate) fn build_binary(package: &str) -> Result<PathBuf> {
    // Cargo unifies features over the packages that it is given. With xtask among them, they are the features
    // that xtask itself was built with, so no library is compiled again.
    build(package, &["build", "--release", "--package", "xtask", "--package", package, "--bin", package])
}

/// The program that `cargo bench` runs.
pub(crate) fn build_benchmarks() -> Result<PathBuf> {
    build("cost", &["bench", "--no-run", "--bench", "cost"])
}

fn build(target: &str, arguments: &[&str]) -> Result<PathBuf> {
    let output = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args(arguments)
        .arg("--message-format=json-render-diagnostics")
        .current_dir(crate::workspace_root())
        .stderr(Stdio::inherit())
        .output()
        .context("cannot start cargo")?;
    ensure!(output.status.success(), "{target} did not build");
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<Value>()
        .map_while(Result::ok)
        .filter(|message| message["target"]["name"] == target)
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .with_context(|| format!("cargo did not say where it put {target}"))
}

/// The version of the compiler, such as `1.95.0`.
pub(crate) fn rust_version() -> Result<String> {
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or_else(|| "rustc".into()));
    let output = rustc.arg("--version").output().context("cannot start rustc")?;
    let version = String::from_utf8_lossy(&output.stdout).split_whitespace().nth(1).map(str::to_owned);
    version.context("rustc did not print its version")
}
