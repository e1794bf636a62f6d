//! Keeping the generated parts of docs/ up to date.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};

pub(crate) fn path(name: &str) -> PathBuf {
    crate::workspace_root().join("docs").join(name)
}

/// A sentence that names the machine that this runs on.
pub(crate) fn machine() -> String {
    let cpu_info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name| {
        let mut fields = cpu_info.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    let mut processor = field("model name").unwrap_or("an unnamed processor").to_owned();
    if let (Some(family), Some(model)) = (field("cpu family"), field("model")) {
        processor += &format!(" (family {family}, model {model})");
    }
    if field("flags").is_some_and(|flags| flags.contains("hypervisor")) {
        processor += ", in a virtual machine";
    }
    let version =
        Command::new("rustc").arg("--version").output().map(|output| output.stdout).unwrap_or_default();
    let version = String::from_utf8_lossy(&version);
    let version = version.split_whitespace().nth(1).unwrap_or("of unknown version");
    format!(
        "Measured on one core of {processor}, on {} {}, with Rust {version}.\n",
        env::consts::ARCH,
        env::consts::OS
    )
}

/// A Markdown table whose first column holds names, and the others numbers.
pub(crate) fn table(headers: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rule = format!("|---|{}\n", "--:|".repeat(headers.len() - 1));
    let rows: String = rows.into_iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    format!("| {} |\n{rule}{rows}", headers.join(" | "))
}

/// `page`, with `text` between the two comments that mark the part called `name`.
pub(crate) fn splice(page: &str, name: &str, text: &str) -> Result<String> {
    let [start, end] = ["start", "end"].map(|edge| format!("<!-- {name}: {edge} -->\n"));
    let missing = |marker: &str| format!("the line {} is missing", marker.trim());
    let (before, rest) = page.split_once(&start).with_context(|| missing(&start))?;
    let (_, after) = rest.split_once(&end).with_context(|| missing(&end))?;
    Ok(format!("{before}{start}\n{text}\n{end}{after}"))
}

/// Replaces one marked part of a page under docs/.
pub(crate) fn update(page: &str, name: &str, text: &str) -> Result<()> {
    let path = path(page);
    let old = fs::read_to_string(&path).with_context(|| format!("reading {}", path.display()))?;
    replace_file(&path, &splice(&old, name, text).with_context(|| format!("in {}", path.display()))?)
}

pub(crate) fn replace_file(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension("tmp");
    let written = fs::write(&draft, text).and_then(|()| fs::rename(&draft, path));
    written.with_context(|| format!("writing {}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::splice;

    #[test]
    fn only_the_text_between_the_markers_changes() {
        let (start, end) = ("<!-- part: start -->\n", "<!-- part: end -->\n");
        let page = splice(&format!("above\n{start}old\n{end}below\n"), "part", "new\n").unwrap();
        assert_eq!(page, format!("above\n{start}\nnew\n\n{end}below\n"));
        assert_eq!(splice(&page, "part", "new\n").unwrap(), page);
        let refusal = splice(&format!("{end}{start}"), "part", "").unwrap_err();
        assert_eq!(refusal.to_string(), "the line <!-- part: end --> is missing");
    }
}
