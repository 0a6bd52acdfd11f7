//! Tables are placed by their coordinates.

use crate::harness::{Job, distance};
use crate::ranks::assert_same_on;

/// Linear interpolation reproduces this exactly.
const EXACT: &str = "1 + 10*x + 100*y + 7*x*y";

fn bilinear(x: f64, y: f64) -> f64 {
    1.0 + 10.0 * x + 100.0 * y + 7.0 * x * y
}

fn square(text: &str) -> Job {
    let job = Job::new(&format!(
        "domain = {{ x = [0, 1], y = [0, 1], cells = 4 }}\nboundary = {{ x = 'no-flux', y = 'no-flux' }}\n\
         time.end = 0\ndata.k.file = 'k.csv'\nfields.u = {{ initial = 'k', exact = '{EXACT}' }}"
    ));
    job.write("k.csv", text);
    job
}

fn line(text: &str) -> Job {
    square(text).sets("domain={x=[0,1],cells=4} boundary={x='no-flux'} fields.u.exact=1+10*x")
}

fn matrix(corner: &str, rows: &[f64], columns: &[f64], value: impl Fn(f64, f64) -> f64) -> String {
    let cells =
        |cell: &dyn Fn(f64) -> f64| columns.iter().map(|&column| format!(",{}", cell(column))).collect::<String>();
    let lines = rows.iter().map(|&row| format!("{row}{}\n", cells(&|column| value(row, column))));
    format!("{corner}{}\n{}", cells(&|column| column), lines.collect::<String>())
}

#[track_caller]
fn assert_exact(job: Job) {
    let run = job.run();
    assert!(run.error() < 1e-12 && run.warnings().is_empty(), "{} {}", run.error(), run.stderr);
}

const EVEN: [f64; 5] = [0.0, 0.25, 0.5, 0.75, 1.0];
const UNEVEN: [f64; 5] = [0.0, 0.1, 0.3, 0.6, 1.0];

#[test]
fn a_matrix_is_placed_by_its_labels() {
    assert_exact(square(&matrix("x", &EVEN, &EVEN, bilinear)));
    assert_exact(square(&matrix("", &UNEVEN, &UNEVEN, |y, x| bilinear(x, y))));
    assert_exact(square(&matrix("y (m)", &[1.5, 0.4, -0.1], &[1.0, 0.7, 0.2, 0.0], |y, x| bilinear(x, y))));
    assert_exact(square(&matrix("", &UNEVEN, &[0.0, 0.2, 1.0], bilinear)).set("data.k.axes=['x','y']"));
    let uneven = matrix("y", &UNEVEN, &UNEVEN, |y, x| bilinear(x, y));
    assert_exact(square(&format!("{uneven}Total,1,2,3,4,5\n")));
    let spoilt = square(&uneven.replacen("0.1", "n/a", 1));
    assert!(spoilt.run().warns("\"n/a\" is not a number"));
    spoilt.set("domain.cells=[4,9]").fails(2, &["\"n/a\" of a column"]);
    let short = square(&matrix("y", &[0.0, 0.4, 0.8], &EVEN, |y, x| bilinear(x, y)));
    short.fails(2, &["its y runs from 0 to 0.8", "does not cover", "outside = "]);
    assert_exact(short.set("data.k.outside=hold").set(format!("fields.u.exact={}", EXACT.replace('y', "min(y,0.8)"))));
}

#[test]
fn a_matrix_of_the_grids_shape_with_other_labels_is_read_by_position() {
    for (factor, shift) in [(1000.0, 0.0), (0.001, 0.0), (1.0, 5e5), (4.0, 1.0), (3.28084, 0.0)] {
        let labels = EVEN.map(|x| shift + factor * x);
        let job = square(&matrix("y", &labels, &EVEN, |y, x| bilinear(x, (y - shift) / factor)));
        let run = job.run();
        assert!(run.error() < 1e-12 && run.warns("placement = "), "{factor}");
        assert_exact(job.set("data.k.placement=points"));
        assert_exact(job.set(format!("data.k.scale.y=1/{factor}")).set(format!("data.k.offset.y=-{shift}/{factor}")));
    }
    let wider = square(&matrix("y", &EVEN.map(|y| 3.0 * y - 1.0), &EVEN, |y, x| bilinear(x, y)));
    let run = wider.run();
    assert!(run.error() < 1e-12 && run.warns("only a part of it is used"));
    square(&matrix("y", &UNEVEN.map(|y| y / 2.0), &EVEN, bilinear)).fails(2, &["does not cover"]);
    let coarse = line(",k\n0,1\n0.1,2\n0.2,3\n0.4,4\n0.5,5\n0.6,6\n0.8,7\n0.9,8\n1,9\n").set("domain.cells=8").run();
    assert!(coarse.first("u") == (1..=9).map(f64::from).collect::<Vec<_>>() && coarse.warns("by position"));
    let uneven = line(",k\n0,1\n0.2,3\n0.5,6\n0.8,9\n1,11\n").run();
    assert!(uneven.error() < 1e-12 && uneven.warns("may be the grid's, rounded"));
    let rounded = line(",k\n0,5\n0.333,7\n0.667,2\n1,9\n").set("domain.cells=3").run();
    assert_eq!((rounded.first("u"), rounded.warnings()), (vec![5.0, 7.0, 2.0, 9.0], vec![]));
}

#[test]
fn columns_are_read_in_any_order_on_any_number_of_ranks() {
    let row = |number: usize| {
        let (x, y) = (UNEVEN[number % 5], [-0.2, 0.35, 0.5, 1.0][number / 5]);
        format!("{y},\"core {number}, wet\",{},{x},{number}\n", bilinear(x, y))
    };
    let rows: Vec<String> = (0..20).map(|number| row(number * 7 % 20)).collect();
    let job = square(&format!("Survey of 2024\ny [m],remark,perm,X,porosity\n{}", rows.concat()));
    job.fails(2, &["perm", "porosity", "`column`"]);
    job.set("data.k.column=prem").fails(2, &["prem", "its heading has: y [m], remark, perm"]);
    let job = job.sets("data.k.column=perm domain.cells=[19,11]");
    assert_exact(job.clone());
    let job = job.set(format!("data.k.file={}", job.home().join("k.csv").display()));
    assert_same_on(&job.sets("fields.u.diffusion=k time.end=1e-4 time.step=5e-5"), &["u"], &[3]);
    job.write("k.csv", format!("y,remark,perm,x,n\n{}", rows[1..].concat()));
    job.fails(2, &["NaN at x = 0, y = 0"]);
    job.write("k.csv", format!("y,remark,perm,x,n\n{}0.5,,3,1,0\n", rows.concat()));
    job.fails(2, &["and 22 give two values at x = 1, y = 0.5"]);
    let scattered: String =
        (0..9).map(|point| format!("{},{},1\n", point as f64 / 8.0, (point * 4 % 9) as f64 / 8.0)).collect();
    square(&format!("x,y,k\n{scattered}")).fails(2, &["scattered points"]);
}

#[test]
fn a_profile_is_read_as_people_save_it() {
    for text in [
        "x,value\n1,11\n0,1\n0.3,4\n",
        "# x k\n0 1\n0.3 4\n1 11\n",
        "x (m)\tk (mD)\r\n0\t1\r\n0,3\t4,0\r\n1\t11\r\nTotal\t16\r\n",
        "Date,2024-03-01\n\n,x,\"well #2\"\n,m,mD\n0,0,1\n1,0.3,4\n2,1,11\n",
        "x,k\n0,1\n0.3,4\n187.046,\"1,871.46\"\n",
        "x;k\n0;1\n0,3;4\n187,046;1.871,46\n",
        "\"x\" \"k\"\n\"1\" 0 1\n\"2\" 0.3 4\n\"3\" 1 11\n",
    ] {
        assert_exact(line(text));
    }
    assert_exact(line("depth,k\n0,1\n300,4\n1000,11\n").sets("data.k.coordinates.x=depth data.k.scale.x=1e-3"));
    assert_exact(line("0,1\n0.3,4\n1,11\n").sets("data.k.coordinates.x=1 data.k.column=2"));
    assert_exact(line("11\n6\n1\n").set("data.k.coordinates.x=[1,0]"));
    assert_exact(line("a,b\n9,1\n2,3.5\n4,6\n1,8.5\n7,11\n").set("data.k.column=b"));
    assert_exact(square("x,k\n0,1\n1,11\n").set("fields.u.exact=1+10*x"));
    line("x,k\n0,1\n0.3,1,871.46\n1,11\n").fails(2, &["line 3 has 3 cells"]);
    line("x,k\n0,1\n0.3,4 mD\n1,11\n").fails(2, &["line 3, column 2"]);
    line("x,k\n0,1\n,4\n1,11\n").fails(2, &["line 3, column 1"]);
    line("x,k\n0,1\n0.3,4\n").fails(2, &["does not cover"]);
    line("T,k\n0,1\n1,11\n").fails(2, &["neither is a coordinate"]);
    line("x,k\n0,1\n1,11\n").set("data.k.dataset=k").fails(2, &["`dataset` is given"]);
    line("x,k\n0,1\n1,11\n").set("data.k.scale.t=2").fails(2, &["no such axis"]);
}

#[test]
fn layers_and_cells_keep_their_values() {
    assert_eq!(line("x,k\n0,1\n0.6,1\n0.6,9\n1,9\n").run().first("u"), [1.0, 1.0, 1.0, 9.0, 9.0]);
    let tops = line("x,k\n0,1\n0.4,5\n0.75,9\n").sets("data.k.interpolation=previous data.k.outside=hold");
    assert_eq!(tops.run().first("u"), [1.0, 1.0, 5.0, 9.0, 9.0]);
    for labels in [line("1\n1\n3\n7\n"), line("x,k\n0.125,1\n0.375,1\n0.625,3\n0.875,7\n")] {
        assert_eq!(labels.ranks(2).run().first("u"), [1.0, 1.0, 3.0, 7.0, 7.0]);
        assert_eq!(labels.set("data.k.interpolation=linear").run().first("u"), [1.0, 1.0, 2.0, 5.0, 7.0]);
    }
    // One fraction anywhere makes them measurements, on every rank.
    assert_eq!(line("1\n3\n3\n7.5\n").ranks(3).run().first("u"), [1.0, 2.0, 3.0, 5.25, 7.5]);
    line("1\n3\n").fails(2, &["(2, 1)", "placement = "]);
    assert_eq!(line("1\n3\n").set("data.k.placement=cells").run().first("u"), [1.0, 1.0, 3.0, 3.0, 3.0]);
    assert_eq!(line("1\n3\n").set("data.k.placement=points").run().first("u"), [1.0, 1.5, 2.0, 2.5, 3.0]);
}

#[test]
fn a_periodic_axis_wraps_around() {
    let job = line("x,k\n0.25,1.5\n0.75,3.5\n").set("boundary.x=periodic");
    assert!(distance(&job.run().first("u"), &[2.5, 1.5, 2.5, 3.5]) < 1e-14);
    assert!(distance(&job.set("domain.x=[0.5,1.5]").run().first("u"), &[2.5, 3.5, 2.5, 1.5]) < 1e-14);
}

#[test]
fn gaps_count_only_where_they_are_needed_and_can_be_filled() {
    assert_exact(line("x,k\n-1,NA\n0,1\n1,11\n2,\n"));
    let job = line("x,k\n0,1\n0.5,-9999\n1,11\n").set("data.k.missing=-9999");
    job.fails(2, &["NaN at x = 0.25", "`fill`"]);
    assert_exact(job.set("data.k.fill=6"));
}

#[test]
fn data_with_coordinates_serve_a_study_of_the_grid() {
    let study = |text| line(text).sets("time.end=0.01 fields.u.diffusion=1").command("converge");
    study("x,k\n0,1\n1,11\n").run();
    study("1\n2\n3\n4\n5\n").fails(2, &["fits only this grid"]);
}
