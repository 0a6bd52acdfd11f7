//! Case files written for the release give its results.

use super::{Record, fixture, recorded};
use crate::harness::{BINARY, Job, distance};
use serde_json::Value;

/// The release left these names to its users.
const WORDS: &str =
    "z time r s dx dy dz laplacian mean at inflow integral minimum maximum capacity surface inside gradient";

#[test]
fn its_cases_give_its_results() {
    let records: Vec<Record> = recorded("cases");
    let departures: Vec<String> = records.iter().filter_map(|record| record.departure(&record.job().run())).collect();
    assert!(departures.is_empty(), "{departures:#?}");
    let shipped: Vec<_> = std::fs::read_dir(fixture("cases")).unwrap().map(|entry| entry.unwrap().path()).collect();
    let is_recorded = |path| records.iter().any(|record| &fixture(&format!("{}.toml", record.case)) == path);
    assert!(shipped.len() == 17 && shipped.iter().all(is_recorded));
}

/// The k-th word stands for the number k, and feeds a field of its own for one unit of time.
#[test]
fn a_name_that_was_free_may_be_a_field_a_parameter_or_data() {
    let definitions: [fn(&str, usize) -> String; 3] = [
        |word, k| format!("fields.{word}.initial = {k}"),
        |word, k| format!("parameters.{word} = {k}"),
        |word, k| format!("data.{word}.file = '{k}.csv'"),
    ];
    for define in definitions {
        let lines = WORDS.split(' ').zip(1..).map(|(word, k)| {
            format!("{}\nfields.f{k} = {{ initial = '{word}', source = '2*{word}' }}\n", define(word, k))
        });
        let grid = "domain = { x = [0, 1], y = [0, 1], cells = [4, 3] }\ntime = { end = 1, step = 0.5 }";
        let job = Job::new(&format!("{grid}\n{}", lines.collect::<String>()));
        for (_, k) in WORDS.split(' ').zip(1..) {
            job.write(&format!("{k}.csv"), format!("{k} {k} {k} {k}\n").repeat(3));
        }
        let run = job.run();
        for (word, k) in WORDS.split(' ').zip(1..) {
            assert!(distance(&run.last(&format!("f{k}")), &[3.0 * k as f64; 12]) < 1e-12, "{}", define(word, k));
        }
    }
}

/// Gathers the path of each key of a schema, with `*` for a name that the user chooses.
fn gather(schema: &Value, path: &str, found: &mut Vec<String>) {
    for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
        found.push(format!("{path}{key}"));
        gather(inner, &format!("{path}{key}."), found);
    }
    if schema["additionalProperties"].is_object() {
        gather(&schema["additionalProperties"], &format!("{path}*."), found);
    }
    for choice in ["anyOf", "oneOf"].iter().filter_map(|key| schema[key].as_array()).flatten() {
        gather(choice, path, found);
    }
}

#[test]
fn the_schema_keeps_its_keys() {
    let tables = [
        ("", "title parameters data domain boundary fields time scheme parallel output"),
        ("data.*.", "file dataset"),
        ("domain.", "x y cells"),
        ("boundary.", "x.value x.inflow y.value y.inflow"),
        ("fields.*.", "initial diffusion cross_diffusion velocity flux source exact"),
        ("fields.*.boundary.", "x.value x.inflow y.value y.inflow"),
        ("time.", "start end step cfl tolerance method steady wall_limit"),
        ("scheme.", "order operator quadrature damping beta_diffusion beta_transport"),
        ("parallel.", "exchange"),
        ("output.", "directory every times compression restart_every restart_keep"),
    ];
    let (schema, mut found) = (Job::new("").execute(&[BINARY, "schema"]), Vec::new());
    assert_eq!(schema.status, 0);
    gather(&serde_json::from_str(&schema.stdout).unwrap(), "", &mut found);
    for (table, keys) in tables {
        keys.split(' ').for_each(|key| assert!(found.contains(&format!("{table}{key}")), "{table}{key}"));
    }
}
