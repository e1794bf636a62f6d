//! What the files hold, read without a browser.

use serde_json::Value;

use crate::Workspace;

const PLOTS: [&str; 4] = ["topology.svg", "acr.svg", "queue.svg", "utilization.svg"];

/// The charts' ACR, queue and utilization, cut out of the page where a browser would cut them.
fn quantities(page: &str) -> Vec<Value> {
    let (_, rest) = page.split_once("type=\"application/json\">").unwrap();
    let data: Value = serde_json::from_str(rest.split_once("</script").unwrap().0).unwrap();
    list(&data["quantities"]).to_vec()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// Times and values.
fn points(curve: &Value) -> Vec<[f64; 2]> {
    list(curve).chunks_exact(2).map(|point| [0, 1].map(|at| point[at].as_f64().unwrap())).collect()
}

fn assert_small(workspace: &Workspace, out: &str) {
    for name in PLOTS.into_iter().chain(["report.html"]) {
        let bytes = workspace.read(out, name).len();
        assert!(bytes < 1_000_000, "{name} has {bytes} bytes");
    }
}

#[test]
fn names_stay_text_in_every_file() {
    let workspace = Workspace::new();
    for command in ["run", "compare"] {
        workspace.simulate(command, &format!("{command} names.toml"));
        for name in PLOTS.into_iter().chain(["report.html"]) {
            let whole = workspace.read(command, name);
            let (text, scripts) = whole.split_once("<script id=").unwrap_or((&whole, ""));
            assert!(!scripts.contains("<!--"));
            assert!(
                ["<b>", "<img", "<!--", "]]>", "&c"].iter().all(|markup| !text.contains(markup)),
                "{name}"
            );
            assert!(text.contains("&lt;/script&gt;&lt;b&gt;"), "{name}");
        }
        let rates = &quantities(&workspace.read(command, "report.html"))[0];
        let names: Vec<_> = list(&rates["subjects"]).iter().map(|subject| &subject["name"]).collect();
        assert_eq!(names, ["</script><b>", "<!--<script>", "=1+1"]);
        assert!(points(&rates["subjects"][2]["curves"][0]).is_empty(), "it never starts");
    }
}

#[test]
fn a_files_name_and_a_plans_values_stay_text_in_titles_tables_and_charts() {
    let workspace = Workspace::new();
    workspace.write("<b>&c.toml", include_str!("names.toml"));
    workspace.simulate("run", "run <b>&c.toml");
    let plan = r#"
        version = 1
        scenario = "<b>&c.toml"
        [set]
        'connection."=1+1".start' = "0 ms"
        [vary]
        'connection."=1+1".name' = ['</title><img src="x">', "</style><script>"]
        'connection."<!--<script>".icr' = ["1 Mbps", "2 Mbps"]
    "#;
    workspace.write("plan.toml", plan);
    workspace.simulate("sweep", "sweep plan.toml");

    let [run, sweep] = ["run", "sweep"].map(|out| workspace.read(out, "report.html"));
    for page in [run.split_once("<script id=").unwrap().0, &sweep] {
        for markup in ["<b>", "<img", "<!--", "<script", "&c", "src=\"x\""] {
            assert!(!page.contains(markup), "{markup}");
        }
        let between = |start, end| page.split_once(start).unwrap().1.split_once(end).unwrap().0;
        assert!(between("<title>", "</title>").contains("&lt;b&gt;&amp;c"));
        assert!(between("<h1>", "</h1>").contains("&lt;b&gt;&amp;c"));
    }
    assert!(sweep.contains("<td>&lt;/title&gt;&lt;img src=&quot;x&quot;&gt;"));
    assert!(sweep.contains("Connection &lt;/script&gt;&lt;b&gt;"));
}

#[test]
fn a_minute_under_every_algorithm_is_small_and_keeps_a_spike_of_one_sample() {
    let workspace = Workspace::new();
    workspace.simulate("out", "compare spike.toml");
    assert_small(&workspace, "out");
    let summary: Value = serde_json::from_str(&workspace.read("out", "summary.json")).unwrap();
    let queue = &quantities(&workspace.read("out", "report.html"))[1]["subjects"][0];
    assert_eq!((&queue["name"], list(&queue["curves"]).len()), (&"Sw1 → Sw2".into(), 8));
    for (run, curve) in list(&summary["runs"]).iter().zip(list(&queue["curves"])) {
        let peak =
            list(&run["ports"]).iter().filter_map(|port| port["max_queue_cells"].as_u64()).max().unwrap()
                as f64;
        let high: Vec<_> = points(curve).into_iter().filter(|&[_, cells]| cells > peak / 2.0).collect();
        assert_eq!(high, [[31_000.0, peak]]);
    }
}

#[test]
fn noisy_curves_are_thinned_to_fit_but_keep_their_extremes() {
    let workspace = Workspace::new();
    workspace.simulate("out", "compare parking-lot");
    assert_small(&workspace, "out");
    let quantities = quantities(&workspace.read("out", "report.html"));
    let curves = quantities
        .iter()
        .flat_map(|quantity| list(&quantity["subjects"]))
        .flat_map(|subject| list(&subject["curves"]));
    assert!((55_000..=60_000).contains(&curves.map(|curve| points(curve).len()).sum::<usize>()));
    let summary: Value = serde_json::from_str(&workspace.read("out", "summary.json")).unwrap();
    for subject in list(&quantities[1]["subjects"]) {
        let (from, to) = subject["name"].as_str().unwrap().split_once(" → ").unwrap();
        for (run, curve) in list(&summary["runs"]).iter().zip(list(&subject["curves"])) {
            let port =
                list(&run["ports"]).iter().find(|port| port["from"] == from && port["to"] == to).unwrap();
            assert_eq!(
                points(curve).iter().map(|point| point[1]).reduce(f64::max),
                port["max_queue_cells"].as_f64()
            );
        }
    }
}

#[test]
fn a_tree_of_4096_leaves_under_every_algorithm_is_small_and_leads_with_its_worst_port() {
    let workspace = Workspace::new();
    workspace.simulate("out", "compare tree.toml --set duration=3ms --sample-interval 100us");
    assert_small(&workspace, "out");
    let queues = &quantities(&workspace.read("out", "report.html"))[1];
    assert_eq!(list(&queues["subjects"]).len(), 8);
    assert_eq!(queues["subjects"][0]["name"], "Sw1365 → L4096");
}

#[test]
fn with_nothing_to_plot_the_plots_say_why() {
    let workspace = Workspace::new();
    for command in ["run", "compare"] {
        workspace.simulate(command, &format!("{command} bare.toml --set connection.voice.start=1s"));
        assert!(workspace.read(command, "acr.svg").contains("There are no ABR connections."));
        assert!(workspace.read(command, "queue.svg").contains("No port carried any cells."));
    }
}

#[test]
fn the_page_forbids_the_network_credits_uplot_and_is_the_same_each_time() {
    let workspace = Workspace::new();
    let [page, again] = ["first", "second"].map(|out| {
        workspace.simulate(out, "compare chain --set duration=20ms");
        workspace.read(out, "report.html")
    });
    assert!(page == again);
    let (head, _) = page.split_once("<style>").unwrap();
    assert!(head.contains("http-equiv=\"Content-Security-Policy\" content=\"default-src 'none';"));
    assert!(page.contains(include_str!("../../web/uplot/LICENSE")));
}
