//! What results.csv and report.html hold.

use std::collections::HashMap;

use serde_json::Value;

use crate::{Desk, PLAN, assert_has, expect};

const MANUAL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/sweeps.md");

#[test]
fn run_reproduces_every_row_from_its_own_fields() {
    let traffic = r#"[{ kind = "persistent" }, { kind = "bursty", burst_cells = 99, pause = "1 ms" }]"#;
    let desk =
        Desk::new(&format!("{}connection.S4.traffic = {traffic}", PLAN.replace("seeds = 3", "seeds = 2")));
    desk.sweep("out");
    let rows = desk.rows("out/results.csv");
    assert_eq!(rows.len(), 16 * 2);
    assert_ne!(rows[0]["first_feedback_ms"], rows[2]["first_feedback_ms"], "the seeds must differ");
    for row in rows {
        let mut run =
            desk.command("run chain --json --set duration=8ms --set connection.S1.start_jitter=1ms");
        for key in ["defaults.switch.algorithm", "link.Sw3.Sw4.length", "connection.S4.traffic", "seed"] {
            run.args(["--set", &format!("{key}={}", row[key])]);
        }
        let summary: Value = serde_json::from_str(&expect(0, &mut run).out).unwrap();
        let list = |name: &str| summary[name].as_array().unwrap().iter();
        let own = list("connections").find(|own| own["name"] == row["connection"]).unwrap();
        let field = |column: &str| {
            Some(&row[column]).filter(|text| !text.is_empty()).map(|text| text.parse().unwrap())
        };
        let shared = own.as_object().unwrap().iter().filter(|(name, _)| row.contains_key(*name));
        assert!(shared.map(|(name, value)| assert_eq!(field(name), value.as_f64(), "{name}")).count() >= 11);
        for name in ["max_queue_cells", "final_queue_cells", "max_queueing_delay_ms"] {
            assert_eq!(field(name), list("ports").filter_map(|port| port[name].as_f64()).reduce(f64::max));
        }
        let points = list("branch_points").filter(|point| point["connection"] == own["name"]);
        let skips = points.filter_map(|point| point["max_skip_increase"].as_f64());
        assert_eq!(field("max_skip_increase"), skips.reduce(f64::max));
        assert_eq!(field("cell_hops"), summary["cell_hops"].as_f64());
        assert_eq!(
            field("brm_per_frm"),
            field("brm_received").zip(field("frm_sent")).map(|(brm, frm)| brm / frm)
        );
    }
}

#[test]
fn threads_and_shards_change_no_byte() {
    let desk = Desk::new(PLAN);
    desk.expect(0, "sweep plan.toml --out one --jobs 1");
    desk.expect(0, "sweep plan.toml --out five --jobs 5");
    desk.assert_same_tables("one", "five");
    for count in [5, 13] {
        let out = format!("in-{count}");
        let shards: Vec<_> = (0..count)
            .map(|index| desk.start(&format!("sweep plan.toml --out {out} --shard {index}/{count}")))
            .collect();
        shards.into_iter().for_each(|shard| assert_eq!(shard.status(), Some(0)));
        assert!(!desk.path(&out).join("results.csv").exists());
        desk.expect(0, &format!("merge {out}"));
        desk.assert_same_tables("one", &out);
    }
}

#[test]
fn names_stay_text() {
    let names = r#"connection.S1.name = "=1+1"
connection.S4.name = "</script><b>, \"x\"""#;
    let desk = Desk::new(&PLAN.replace("[vary]", &format!("{names}\n[vary]")));
    desk.sweep("out");
    let rows = desk.rows("out/results.csv");
    assert_eq!([&rows[0]["connection"], &rows[1]["connection"]], ["'=1+1", "</script><b>, \"x\""]);
    let page = desk.read("out/report.html");
    assert_has(&page, "&lt;/script&gt;&lt;b&gt;");
    assert!(!page.contains("<b>"));
}

#[test]
fn a_run_without_abr_connections_keeps_its_row() {
    let cbr = r#"{ kind = "cbr", rate = "10 Mbps" }"#;
    let traffic = format!("connection.S1.traffic = {cbr}\nconnection.S4.traffic = {cbr}\n[vary]");
    let desk = Desk::new(&PLAN.replace("[vary]", &traffic));
    desk.sweep("out");
    let rows = desk.rows("out/results.csv");
    assert_eq!((rows.len(), &*rows[0]["connection"], &*rows[0]["dropped_cells"]), (12, "", "0"));
}

#[test]
fn the_report_has_a_section_for_each_key_and_says_what_it_averages() {
    let desk = Desk::new(&format!("{PLAN}defaults.abr.nrm = {{ from = 16, to = 32, step = 2 }}"));
    desk.sweep("out");
    let page = desk.read("out/report.html");
    let sections: Vec<_> = page.split("<h2").skip(1).collect();
    assert_eq!(sections.len(), 3);
    for (section, x_axis) in
        sections.iter().zip(["defaults.abr.nrm", "defaults.switch.algorithm", "link.Sw3.Sw4.length (km)"])
    {
        assert_has(section.split_once("<svg").unwrap().1, x_axis);
        [
            "Peak queue",
            "Mean ACR",
            "Connection S4",
            "averaged within each seed",
            "<code>dropped_cells</code> is 0",
        ]
        .iter()
        .for_each(|part| assert_has(section, part));
    }
}

#[test]
fn the_manual_has_a_plan_that_loads_and_explains_every_column() {
    let manual = std::fs::read_to_string(MANUAL).unwrap();
    let desk = Desk::new(manual.split("```toml").nth(1).unwrap().split("```").next().unwrap());
    assert_has(&desk.expect(0, "sweep plan.toml --dry-run").out, "60 runs");
    desk.write("plan.toml", PLAN);
    desk.sweep("out");
    for column in desk.read("out/results.csv").lines().next().unwrap().split(',').skip(2) {
        assert_has(&manual, &format!("`{column}`"));
    }
}

#[test]
fn the_study_finds_what_the_manual_says() {
    let study = include_str!("../../studies/overload-factor.toml");
    let fewer = study.replace("{ from = 0.1, to = 1, step = 0.05 }", "[0.45, 0.5, 0.8]");
    // The queues have peaked by then.
    let desk = Desk::new(&fewer.replace("[set]", "[set]\nduration = \"150 ms\""));
    desk.sweep("out");
    let rows = desk.rows("out/results.csv");
    let peak = |rows: &[HashMap<String, String>]| {
        let peaks = rows.iter().map(|row| row["max_queue_cells"].parse::<f64>().unwrap());
        100 * (peaks.sum::<f64>() / rows.len() as f64 / 100.0).round() as u32
    };
    let peaks: Vec<_> = rows.chunks(2 * 20).map(peak).collect();
    assert_eq!(peaks, [[16_100, 12_400, 6_800], [16_100, 12_400, 6_800], [16_100, 3_200, 3_300]].concat());
}
