//! `[data]`. The files that NumPy and h5py write are tested from Python.

use crate::harness::{Job, distance};
use crate::ranks::assert_same_on;

/// 3 + x − 10y on a 4 × 3 grid.
const ROWS: [[&str; 4]; 3] = [["3", "3.5", "4", "4.5"], ["-7", "-6.5", "-6", "-5.5"], ["-17", "-16.5", "-16", "-15.5"]];

fn reading(bytes: impl AsRef<[u8]>) -> Job {
    let job = Job::on_circle(&[4, 3], "initial = 'rock'; exact = '3 + x - 10*y'");
    job.write("rock.csv", bytes);
    job.sets("domain.x=[0,2] domain.y=[0,3] data.rock.file=rock.csv time.end=0")
}

fn table(separator: &str, line_end: &str) -> String {
    ROWS.map(|row| row.join(separator) + line_end).concat()
}

/// As pandas and R write a table.
fn labelled(heading: &str, labels: [&str; 3]) -> String {
    let rows = labels.iter().zip(ROWS).map(|(label, row)| format!("{label},{}\n", row.join(",")));
    format!("{heading}\n{}", rows.collect::<String>())
}

#[test]
fn csv_is_read_as_people_save_it() {
    let texts = [
        table(",", "\n"),
        table(", ", "\r\n"),
        table("\t", "\r"),
        table("   ", "\n\n"),
        table(";", ";\r\n").replace('.', ","),
        table("\",\"", "\"\n\"").replace('.', ",").trim_end_matches('"').replacen('3', "\"3", 1),
        table(",", "\n").replace('-', "−"),
        format!("\u{feff}Rock, sampled in 2024\n\na,b,c,d\n{},,,\n", table(",", "\n")),
        format!("sep=;\n# made by hand\n{}", table(";", "\n")),
        format!("{}Source: our survey\n", table(",", "\n")),
        format!(",{}", table(",", "\n,")),
        table(" ", "\n").replace("-16.5", "-1.65D+01"),
        labelled(",0,1,2,3", ["0", "1", "2"]),
        labelled("y,0,0.5,1,1.5", ["0", "1", "2"]),
        labelled(r#""V1","V2","V3","V4""#, [r#""1""#, r#""2""#, r#""3""#]).replace(',', " "),
        format!("2024 survey\nGrid 4 3\n1 2 3 4\n{}", table(" ", "\n")),
        format!("0,1,2,3\n{}", table(",", "\n")),
        format!("Run 3\n{}", table(" ", " #checked\n")),
        format!("Permeability,2024\n{}Total,5\n", table(",", "\n")),
        labelled("y\\x,0,0.5,1,1.5", ["0", "1", "2"]),
        format!("\"plot #1\",\"plot #2\",c,d\n{}", table(",", "\n")),
        format!("a,b,c,d,remark\n{}", table(",", ",\"dry, see\nlog #2\"\n")),
        table(";", ";;\n").replacen(";;", ";checked", 1),
        labelled("", ["a", "b", "c"]),
        labelled(r#""","V1","V2","V3","V4""#, [r#""1""#, r#""2""#, r#""3""#]),
    ];
    for text in &texts {
        let run = reading(text).run();
        assert!(run.error() == 0.0 && run.warnings().is_empty(), "{text}");
    }
    let utf16: Vec<u8> = texts[7].encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(reading(utf16).ranks(4).run().error(), 0.0);
    for line in ["u\n1,5\n2,5\n3,5\n", "1.5,2.5,3.5", "1.5\n2.5\n3.5\nSource: our survey"] {
        let job = reading(line).set("domain={x=[1.5,4.5],cells=3}").set("fields.u.exact=x");
        assert_eq!(job.run().error(), 0.0, "{line}");
    }
}

#[test]
fn a_table_that_can_be_read_in_two_ways_is_pointed_out() {
    let line = |text: &str| reading(text).set("domain={x=[0,1],cells=3}").set("fields.u.exact=0");
    assert!(line("1,250;2,500;750").run().warns("if that mark is for thousands"));
    assert!(line("0,7\n2,3\n4,9\n").run().warns("if the first column is an index"));
    assert_eq!(line("1,250;2,500;750").set("data.rock.decimal='.'").run().first("u"), [1250.0, 2500.0, 750.0]);
    line("depth,k\n0,7\n5,3\n9,9\n").fails(2, &["names two columns", "coordinates = "]);
    reading(labelled("y,a,b,c,d", ["0", "1", "2"])).fails(2, &["which of its columns", "`column`"]);
    reading(labelled(",0,1,2,3", ["0", "2", "1"])).fails(2, &["stop rising or falling at line 4"]);
    reading(format!("ncols 4\nnrows 3\nxllcorner 0\n{}", table(" ", "\n"))).fails(2, &["ESRI"]);
    assert!(reading(table(",", "\n").replace("3,3.5,4,4.5", "0,1,2,3")).run().warns("lacks a row"));
    assert!(reading("0,1,2,3\n1,1,0,0\n0,0,1,1\n").run().warns("lacks a row"));
    assert!(line("0\n2.0\n2.5\n").run().warns("lacks a row"));
    for plain in [reading("0,1,2,3\n4,5,6,7\n8,9,10,11\n"), line("0\n0.25\n0.5\n"), line("0\n1\n1\n")] {
        assert!(plain.run().warnings().is_empty());
    }
}

#[test]
fn a_wrong_shape_a_nan_and_a_missing_file_are_named() {
    let clean = table(",", "\n");
    reading(&clean).set("domain.cells=[3,4]").fails(2, &["data.rock", "(3, 4)", "(4, 3)", "transpose"]);
    reading(&clean).sets("boundary.x=no-flux domain.cells=[5,3]").fails(2, &["(3, 6)", "one more between walls"]);
    reading(clean.replace("-16.5", "nan")).ranks(3).fails(2, &["NaN at x = 0.5, y = 2"]);
    reading(clean.replace("-6.5", "")).fails(2, &["line 2, column 2"]);
    reading(clean.replace(",-5.5", "")).fails(2, &["line 2 has 3 numbers"]);
    reading(clean.replace("-6.5", "#N/A")).fails(2, &["line 2, column 2"]);
    reading(clean.replace("-7", "#WERT!")).fails(2, &["line 2, column 1"]);
    reading(table(";", "\n").replace("-17", "1,700")).fails(2, &["both points and commas"]);
    reading(&clean).set("data.rok.file=rock.csv").fails(2, &["no formula uses `data.rok`", "`rock`"]);
    reading("").fails(2, &["no numbers"]);
    reading(clean.replacen('\n', "\nsecond sample\n", 1)).fails(2, &["line 2 has text between"]);
    reading(clean.replace("3,3.5,4,4.5", "NA,NA,NA,NA")).fails(2, &["line 1, column 1"]);
    reading("MATLAB 5.0 MAT-file").fails(2, &["-v7.3"]);
    reading("CDF\x01").fails(2, &["cut short"]);
    reading(&clean).set("data.rock.file=gone.npy").ranks(2).fails(2, &["gone.npy", "No such file"]);
}

#[test]
fn a_bad_row_that_passes_for_a_heading_or_a_note_is_named() {
    let starting_with = |cell: &str| reading(table(",", "\n").replacen('3', cell, 1));
    starting_with("n/a").fails(2, &["line 1, column 1"]);
    starting_with("").fails(2, &["line 1, \",3.5,4,4.5\", is skipped as a heading"]);
    starting_with("about 3").fails(2, &["line 1, \"about 3,3.5,4,4.5\", is skipped"]);
    reading("1,2,3,4.5\n(1),(2),(3),(4)\n").fails(2, &["line 2, \"(1),(2),(3),(4)\", is skipped as a note"]);
    let line = |text: &str| reading(text).set("domain={x=[0,1],cells=3}").set("fields.u.exact=0");
    line("k\nabout 1\n2\n3\n").fails(2, &["line 2, \"about 1\", is skipped as a heading"]);
    assert_eq!(line("1,good\n2,good\n3,good\n").run().first("u"), [1.0, 2.0, 3.0]);
    assert!(line("about 1\n2\n3\n4\n").set("boundary.x=no-flux").run().warns("one value for each cell"));
}

#[test]
fn a_snapshot_serves_as_a_start_and_as_a_coefficient() {
    let grid = |field: &str| Job::on_circle(&[21, 19], field).sets("boundary.y=no-flux time.step=0.05");
    let earlier = grid("initial = '1 + random(3)'").set("fields.v.initial=0");
    earlier.run();
    let terms = "initial = 'k'; diffusion = 'k'; velocity = ['k', 0]; source = 'k - u'; boundary.y.inflow = 'k'";
    let job = grid(terms).set(format!("data.k.file={}", earlier.out("snapshot_000001.h5").display()));
    job.fails(2, &["u, v", "dataset = "]);
    job.set("data.k.dataset=w").fails(2, &["no dataset w"]);
    let (job, by_formula) = (job.set("data.k.dataset=/u"), grid(terms).set("parameters.k=1+random(3)").run());
    assert!(distance(&job.run().last("u"), &by_formula.last("u")) < 1e-11);
    assert_same_on(&job, &["u"], &[3]);
}
