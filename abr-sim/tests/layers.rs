//! The layers of docs/architecture.md, enforced on the source: no stage depends on a later one, and no
//! modules import each other in a circle. Test code is exempt, since it may check any stage by running the
//! others.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;

/// A module may not depend on one in a later row, even by way of others. The five stages are in order, and
/// what drives them comes after. A helper such as `time` needs no row, as it is bound by whatever uses it.
const LAYERS: [&[&str]; 8] = [
    &["scenario"],
    &["network"],
    &["engine"],
    &["measure"],
    &["simulation"],
    &["plot", "output", "capture"],
    &["sweep"],
    &["cli"],
];

/// The imports that are allowed to close a circle.
const ALLOWED: [[&str; 2]; 1] = [
    // The crate has one error type, which stage 1 returns, and which carries that stage's `Diagnostics`.
    ["error", "scenario"],
];

/// The modules whose children may not import each other in a circle: the crate's root, and `sweep`.
const WITHOUT_CIRCLES: [&[&str]; 2] = [&[], &["sweep"]];

type Path = Vec<String>;
/// For each module, those that it imports.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// Splits Rust source into words, `::` and single signs. Comments and literals are left out.
fn tokens(mut rest: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let past =
            |from: usize, end: &str| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let word = rest.find(|sign: char| !sign.is_alphanumeric() && sign != '_').unwrap_or(rest.len());
        let hashes = rest[word..].len() - rest[word..].trim_start_matches('#').len();
        let (length, is_token) = match first {
            '/' if rest.starts_with("//") => (past(0, "\n"), false),
            '/' if rest.starts_with("/*") => (past(2, "*/"), false),
            '"' => {
                let mut is_escaped = false;
                let closes = |sign| {
                    let was_escaped = is_escaped;
                    is_escaped = sign == '\\' && !was_escaped;
                    sign == '"' && !was_escaped
                };
                (rest[1..].find(closes).expect("a string ends") + 2, false)
            }
            '\'' if rest.starts_with("'\\") => (past(3, "'"), false),
            '\'' if rest.chars().nth(2) == Some('\'') => (past(1, "'"), false),
            _ if matches!(&rest[..word], "r" | "br") && rest[word + hashes..].starts_with('"') => {
                (past(word + hashes + 1, &format!("\"{}", "#".repeat(hashes))), false)
            }
            ':' if rest.starts_with("::") => (2, true),
            _ => (word.max(first.len_utf8()), !first.is_whitespace()),
        };
        tokens.extend(is_token.then(|| &rest[..length]));
        rest = &rest[length..];
    }
    tokens
}

/// The number of tokens in the item that `tokens` starts with.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let is_end = |&token: &&str| {
        depth += i32::from(matches!(token, "{" | "(" | "[")) - i32::from(matches!(token, "}" | ")" | "]"));
        depth <= 0 && matches!(token, "}" | ";" | ",")
    };
    tokens.iter().position(is_end).map_or(tokens.len(), |at| at + 1)
}

/// Reads a path that continues `path`, with any nested braces. Returns each whole path, and the name it
/// binds.
fn read_paths(tokens: &mut &[&str], mut path: Path) -> Vec<(Path, String)> {
    loop {
        match *tokens.split_off_first().expect("a path ends") {
            "{" => {
                let mut paths = Vec::new();
                while tokens[0] != "}" {
                    paths.extend(read_paths(tokens, path.clone()));
                    *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
                }
                *tokens = &tokens[1..];
                return paths;
            }
            "crate" => path.clear(),
            "super" => _ = path.pop(),
            "self" => {}
            name => path.push(name.to_owned()),
        }
        let name = match **tokens {
            ["::", next, ..] if next != "<" => {
                *tokens = &tokens[1..];
                continue;
            }
            ["as", alias, ..] => {
                *tokens = &tokens[2..];
                alias.to_owned()
            }
            _ => path.last().cloned().unwrap_or_default(),
        };
        return vec![(path, name)];
    }
}

/// What the modules of a crate refer to.
#[derive(Default)]
struct Imports {
    modules: BTreeSet<Path>,
    /// Each module, with a path that it names.
    paths: Vec<(Path, Path)>,
    /// What each name that a `use` binds stands for, such as `Summary` at the root.
    bindings: BTreeMap<Path, Path>,
}

impl Imports {
    /// `source` gives the text of a module that has a file of its own.
    fn of_crate(source: &dyn Fn(&[String]) -> String) -> Self {
        let mut imports = Self::default();
        imports.scan(&[], &tokens(&source(&[])), source);
        imports
    }

    fn scan(&mut self, module: &[String], mut rest: &[&str], source: &dyn Fn(&[String]) -> String) {
        self.modules.insert(module.to_vec());
        let child = |name: &str| [module, &[name.to_owned()]].concat();
        loop {
            match *rest {
                [] => return,
                ["#", "[", "cfg", "(", "test", ")", "]", ..] => rest = &rest[item_length(rest)..],
                // This is a visibility, and not an import.
                ["pub", "(", "in", ..] => rest = &rest[4..],
                ["mod", name, ";", ..] => {
                    self.scan(&child(name), &tokens(&source(&child(name))), source);
                    rest = &rest[3..];
                }
                ["mod", name, "{", ..] => {
                    let (item, after) = rest.split_at(item_length(rest));
                    self.scan(&child(name), &item[3..], source);
                    rest = after;
                }
                ["use", next, ..] if next != "<" => {
                    rest = &rest[1..];
                    for (path, name) in read_paths(&mut rest, module.to_vec()) {
                        self.bindings.insert(child(&name), path.clone());
                        self.paths.push((module.to_vec(), path));
                    }
                }
                ["crate" | "super", "::", ..] => {
                    let paths = read_paths(&mut rest, module.to_vec());
                    self.paths.extend(paths.into_iter().map(|(path, _)| (module.to_vec(), path)));
                }
                _ => rest = &rest[1..],
            }
        }
    }

    /// The imports among the children of `parent`, with its re-exports followed to the child that they are
    /// from.
    fn among_children(&self, parent: &[&str]) -> Graph {
        let depth = parent.len();
        let is_inside = |path: &Path| path.len() > depth && path[..depth] == *parent;
        let children: BTreeSet<_> =
            self.modules.iter().filter(|path| is_inside(path)).map(|path| &path[depth]).collect();
        let mut graph = Graph::new();
        for (module, path) in self.paths.iter().filter(|(module, path)| is_inside(module) && is_inside(path))
        {
            let origin = self
                .bindings
                .get(&path[..=depth])
                .filter(|_| !children.contains(&path[depth]))
                .unwrap_or(path);
            let from = &module[depth];
            // A glob may bring in any of them.
            let is_named = |to: &String| is_inside(origin) && (origin[depth] == *to || origin[depth] == "*");
            let imported = children.iter().filter(|&&to| to != from && is_named(to));
            graph.entry(from.clone()).or_default().extend(imported.map(|&to| to.clone()));
        }
        graph
    }
}

/// The shortest chain of imports by which `from` depends on `to`, as `from -> ... -> to`.
fn chain(graph: &Graph, from: &str, to: &str) -> Option<String> {
    let (mut open, mut seen) = (VecDeque::from([(from, from.to_owned())]), BTreeSet::new());
    while let Some((module, way)) = open.pop_front() {
        for next in graph.get(module).into_iter().flatten().filter(|&next| !ALLOWED.contains(&[module, next]))
        {
            let way = format!("{way} -> {next}");
            if next == to {
                return Some(way);
            }
            open.extend(seen.insert(next).then_some((next.as_str(), way)));
        }
    }
    None
}

fn against_the_flow(imports: &Imports) -> Vec<String> {
    let (graph, mut chains) = (imports.among_children(&[]), Vec::new());
    for (row, layer) in LAYERS.iter().enumerate() {
        for later in LAYERS[row + 1..].concat() {
            chains.extend(layer.iter().filter_map(|module| chain(&graph, module, later)));
        }
    }
    chains
}

fn circles(imports: &Imports, parent: &[&str]) -> Vec<String> {
    let graph = imports.among_children(parent);
    graph.keys().filter_map(|module| chain(&graph, module, module)).collect()
}

fn this_crate() -> Imports {
    Imports::of_crate(&|module| {
        let name = if module.is_empty() { "lib".to_owned() } else { module.join("/") };
        let stem = format!("{}/src/{name}", env!("CARGO_MANIFEST_DIR"));
        fs::read_to_string(format!("{stem}.rs"))
            .or_else(|_| fs::read_to_string(format!("{stem}/mod.rs")))
            .expect(&stem)
    })
}

/// A crate of empty stages and helpers, in which these modules have this text.
fn crate_with(texts: &[(&str, &str)]) -> Imports {
    const ROOT: &str = "mod scenario; mod network; mod engine; pub mod measure; mod sweep; mod cli; \
                        mod time; mod random; mod error; \
                        pub use self::measure::{Observer, Summary}; pub use measure::Sample as Reading;";
    Imports::of_crate(&|module| {
        let text = texts.iter().find(|(name, _)| *name == module.join("/")).map(|(_, text)| *text);
        text.unwrap_or(if module.is_empty() { ROOT } else { "" }).to_owned()
    })
}

#[test]
fn no_stage_depends_on_a_later_one() {
    let imports = this_crate();
    assert_eq!(against_the_flow(&imports), [""; 0]);

    // A renamed stage, or imports that go unread, would leave nothing to fail.
    let graph = imports.among_children(&[]);
    assert!(LAYERS.concat().iter().all(|&module| graph.contains_key(module)));
    assert!(["network", "engine", "measure"].iter().all(|&stage| graph["simulation"].contains(stage)));
    assert!(ALLOWED.iter().all(|[from, to]| graph[*from].contains(*to)), "an exception is no longer needed");
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let imports = this_crate();
    assert_eq!(WITHOUT_CIRCLES.map(|parent| circles(&imports, parent)).concat(), [""; 0]);
}

#[test]
fn every_form_of_import_against_the_flow_is_found() {
    let forms = [
        "use crate::measure;",
        "pub(crate) use crate::measure::Sample as Other;",
        "use crate::{time::{self, Time}, measure::{warnings::{A, B}}};",
        "use {std::fmt, crate::measure::*};",
        "use crate::{Summary, time};",
        "use crate::Reading;",
        "use super::measure::Sample;",
        "fn run() { let _ = crate::measure::share::<u8>(1); }",
        "fn run<'a>(_: &'a dyn crate::Observer) {}",
        "macro_rules! make { () => { $crate::Summary::default() } }",
        "mod inner { use super::super::Summary; }",
        "#[cfg(test)] mod tests { fn run() {} } use crate::measure;",
        r##"const A: (char, char, &str, &str) = ('"', '\'', "//\\", r#"""#); use crate::measure;"##,
    ];
    for form in forms {
        assert_eq!(against_the_flow(&crate_with(&[("engine", form)])), ["engine -> measure"], "{form}");
    }
    let glob = crate_with(&[("engine", "use crate::*;")]);
    assert!(against_the_flow(&glob).contains(&"engine -> measure".to_owned()));
    let by_a_helper =
        [("network", "mod tree;"), ("network/tree", "use crate::time;"), ("time", "use crate::engine;")];
    assert_eq!(against_the_flow(&crate_with(&by_a_helper)), ["network -> time -> engine"]);
}

#[test]
fn comments_strings_tests_and_earlier_stages_are_no_faults() {
    let text = r#"/// [`crate::Summary`]
        use crate::network::Tree; /* crate::measure */ const A: &str = "\" crate::measure";
        #[cfg(test)] mod tests { use crate::Summary; }"#;
    assert_eq!(against_the_flow(&crate_with(&[("engine", text)])), [""; 0]);
}

#[test]
fn circles_are_found_unless_they_are_allowed() {
    let helpers = crate_with(&[("time", "use crate::random;"), ("random", "use crate::time::Time;")]);
    assert_eq!(circles(&helpers, &[]), ["random -> time -> random", "time -> random -> time"]);
    let commands = crate_with(&[("sweep", "use crate::cli;"), ("cli", "use crate::sweep;")]);
    assert_eq!(circles(&commands, &[]).len(), 2);
    let within = crate_with(&[
        ("sweep", "mod study; mod warnings; use self::study::Run;"),
        ("sweep/study", "use crate::sweep::warnings::Counts;"),
        ("sweep/warnings", "use super::Run;"),
    ]);
    assert_eq!(circles(&within, &["sweep"])[0], "study -> warnings -> study");
    let allowed = crate_with(&[("error", "use crate::scenario;"), ("scenario", "use crate::error;")]);
    assert_eq!(circles(&allowed, &[]), [""; 0]);
}
