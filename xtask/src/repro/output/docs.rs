//! The measured parts of docs/. Each lies between `<!-- repro:NAME -->` and `<!-- /repro -->`.

use std::fs;

use anyhow::{Context, Result};

use super::{Files, PROVENANCE, TREE_CAVEAT, figures};
use crate::repro::claims::{TOLERANCES, Verdicts};
use crate::repro::experiments::Study;
use crate::repro::table_one::TableOne;
use crate::workspace_root;

const END: &str = "<!-- /repro -->";

/// The new contents of each file under docs/ that is out of date.
pub(crate) fn stale_docs(study: &Study, verdicts: &Verdicts) -> Result<Files> {
    let table_one = TableOne::new(study);
    let scores = verdicts.groups().map(|(claims, words)| format!("{} {words}.", claims.score()));
    let remarks = verdicts
        .paper
        .failing()
        .filter_map(|claim| Some(format!("**{}.** {}", claim.scenario, claim.remark?)));
    let methods = table_one.methods().map(|(title, method)| format!("**{title}.** {method}"));
    let reproduction = [
        ("scores", bullets(scores)),
        ("provenance", wrap(PROVENANCE, "")),
        ("tolerances", wrap(TOLERANCES, "")),
        ("claims", verdicts.paper.table().to_markdown()),
        ("remarks", bullets(remarks)),
        ("trees", wrap(TREE_CAVEAT, "") + "\n" + &verdicts.trees.table().to_markdown()),
        ("yats", verdicts.outside.table().to_markdown()),
        ("algorithm-8", verdicts.ours.table().to_markdown()),
        ("methods", bullets(methods)),
    ];
    let choosing = [("table-1", table_one.table().to_markdown())];

    let read =
        |name: &str| fs::read_to_string(workspace_root().join(name)).map(|text| text.replace("\r\n", "\n"));
    let mut files = Files::from([(
        "docs/img/algorithm-3-against-7.svg".to_owned(),
        figures::three_against_seven(study)?,
    )]);
    for (name, parts) in [("docs/reproduction.md", &reproduction[..]), ("docs/choosing.md", &choosing)] {
        let updated = read(name).map_err(Into::into).and_then(|text| fill(text, parts));
        files.insert(name.to_owned(), updated.with_context(|| format!("cannot update {name}"))?);
    }
    files.retain(|name, contents| read(name).ok().as_ref() != Some(contents));
    Ok(files)
}

/// Replaces a file whole or not at all, since most of it is not generated.
pub(crate) fn write_doc(name: &str, contents: &str) -> Result<()> {
    let path = workspace_root().join(name);
    let partial = path.with_extension("partial");
    let written = fs::write(&partial, contents).and_then(|()| fs::rename(&partial, &path));
    written.inspect_err(|_| drop(fs::remove_file(&partial))).with_context(|| format!("cannot write {name}"))
}

fn fill(mut text: String, parts: &[(&str, String)]) -> Result<String> {
    for (name, part) in parts {
        let marker = format!("<!-- repro:{name} -->");
        let start = text.find(&marker).with_context(|| format!("`{marker}` is missing"))? + marker.len();
        // The next comment must be the end, or a lost marker would take the prose after it along.
        let length = text[start..].find("<!--").filter(|length| text[start + length..].starts_with(END));
        let length = length.with_context(|| format!("`{END}` is missing after `{marker}`"))?;
        text.replace_range(start..start + length, &format!("\n\n{part}\n"));
    }
    Ok(text)
}

fn bullets(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().map(|item| wrap(&format!("- {item}"), "  ")).collect()
}

/// Lines of at most 120 characters, all but the first after `indent`.
fn wrap(text: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 120 => *line += &format!(" {word}"),
            Some(_) => lines.push(format!("{indent}{word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::fill;

    #[test]
    fn only_the_text_between_markers_is_replaced_and_a_lost_marker_is_an_error() {
        let fill = |text: &str| fill(text.to_owned(), &[("a", "new\n".to_owned())]);
        let filled = fill("before <!-- repro:a -->old<!-- /repro --> after").unwrap();
        assert_eq!(filled, "before <!-- repro:a -->\n\nnew\n\n<!-- /repro --> after");
        assert!(fill("no marker").is_err());
        assert!(fill("<!-- repro:a --> prose <!-- repro:b --><!-- /repro -->").is_err());
    }
}
