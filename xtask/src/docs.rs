//! The generated parts of docs/. Each lies between `<!-- generated:NAME -->` and `<!-- /generated -->`.

use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};

const END: &str = "<!-- /generated -->";

fn path(name: &str) -> PathBuf {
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
    let version = crate::cargo::rust_version().unwrap_or_else(|_| "of unknown version".to_owned());
    format!(
        "Measured on one core of {processor}, on {} {}, with Rust {version}.\n",
        env::consts::ARCH,
        env::consts::OS
    )
}

pub(crate) fn read(name: &str) -> Result<String> {
    let text = fs::read_to_string(path(name)).with_context(|| format!("cannot read docs/{name}"))?;
    Ok(text.replace("\r\n", "\n"))
}

pub(crate) fn write(name: &str, contents: &str) -> Result<()> {
    crate::replace_file(&path(name), contents).with_context(|| format!("cannot write docs/{name}"))
}

/// The page called `name`, with new text for each of these parts.
pub(crate) fn filled(name: &str, parts: &[(&str, String)]) -> Result<String> {
    fill(read(name)?, parts).with_context(|| format!("cannot update docs/{name}"))
}

fn fill(mut text: String, parts: &[(&str, String)]) -> Result<String> {
    for (name, part) in parts {
        let marker = format!("<!-- generated:{name} -->");
        let start = text.find(&marker).with_context(|| format!("`{marker}` is missing"))? + marker.len();
        // The next comment must be the end marker. Otherwise a missing marker would make us replace the prose
        // that follows it too.
        let length = text[start..].find("<!--").filter(|length| text[start + length..].starts_with(END));
        let length = length.with_context(|| format!("`{END}` is missing after `{marker}`"))?;
        text.replace_range(start..start + length, &format!("\n\n{part}\n"));
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::fill;

    #[test]
    fn only_the_text_between_markers_is_replaced_and_a_lost_marker_is_an_error() {
        let fill = |text: &str| fill(text.to_owned(), &[("a", "new\n".to_owned())]);
        let filled = fill("before <!-- generated:a -->old<!-- /generated --> after").unwrap();
        assert_eq!(filled, "before <!-- generated:a -->\n\nnew\n\n<!-- /generated --> after");
        assert!(fill("no marker").is_err());
        assert!(fill("<!-- generated:a --> prose <!-- generated:b --><!-- /generated -->").is_err());
    }
}
