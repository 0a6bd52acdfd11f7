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
    ];
    for text in &texts {
        assert_eq!(reading(text).run().error(), 0.0, "{text}");
    }
    let utf16: Vec<u8> = texts[7].encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(reading(utf16).ranks(4).run().error(), 0.0);
    for line in ["u\n1,5\n2,5\n3,5\n", "1.5,2.5,3.5"] {
        let job = reading(line).set("domain={x=[1.5,4.5],cells=3}").set("fields.u.exact=x");
        assert_eq!(job.run().error(), 0.0, "{line}");
    }
}

#[test]
fn a_wrong_shape_a_nan_and_a_missing_file_are_named() {
    let clean = table(",", "\n");
    reading(&clean).set("domain.cells=[3,4]").fails(2, &["data.rock", "(3, 4)", "(4, 3)", "transpose"]);
    reading(&clean).set("boundary.x=no-flux").fails(2, &["(3, 5)", "one more between walls"]);
    reading(clean.replace("-16.5", "nan")).ranks(3).fails(2, &["NaN at x = 0.5, y = 2"]);
    reading(clean.replace("-6.5", "")).fails(2, &["line 2, column 2"]);
    reading(clean.replace(",-5.5", "")).fails(2, &["line 2 has 3 numbers"]);
    reading(clean.replace("-6.5", "#N/A")).fails(2, &["line 2, column 2"]);
    reading(table(";", "\n").replace("-17", "1,700")).fails(2, &["both points and commas"]);
    reading("").fails(2, &["no numbers"]);
    reading(&clean).set("data.rock.file=gone.npy").ranks(2).fails(2, &["gone.npy", "No such file"]);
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
