//! The measured parts of docs/.

use anyhow::Result;

use super::{Files, PROVENANCE, TREE_CAVEAT, figures};
use crate::docs;
use crate::repro::claims::{TOLERANCES, Verdicts};
use crate::repro::experiments::Study;
use crate::repro::table_one::TableOne;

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

    let mut files = Files::from([
        ("img/algorithm-3-against-7.svg".to_owned(), figures::three_against_seven(study)?),
        ("reproduction.md".to_owned(), docs::filled("reproduction.md", &reproduction)?),
        ("choosing.md".to_owned(), docs::filled("choosing.md", &choosing)?),
    ]);
    files.retain(|name, contents| docs::read(name).ok().as_ref() != Some(contents));
    Ok(files)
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
