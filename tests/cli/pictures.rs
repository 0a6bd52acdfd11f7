//! `kernmpi plot` and `kernmpi new`.

use crate::harness::{BINARY, Finished, Job};

/// The width, and each pixel's colour.
fn pixels(job: &Job, name: &str) -> (usize, Vec<[u8; 3]>) {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(std::fs::read(job.out(name)).unwrap()));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    (reader.next_frame(&mut bytes).unwrap().width as usize, bytes.as_chunks().0.to_vec())
}

#[test]
fn a_map_shows_each_value_at_its_place() {
    let job = Job::on_circle(&[40, 30], "initial = '(x > 0.3)*(x < 2)*(y > 4)*(y < 6)'");
    job.run();
    let run = job.ranks(2).execute(&[BINARY, "plot", "out/case"]);
    assert_eq!((run.status, run.stdout.trim()), (0, "out/case/u.png"));
    let (width, pixels) = pixels(&job, "u.png");
    let centre = |colour: colorous::Color| {
        let found: Vec<usize> = (0..pixels.len())
            .filter(|&index| pixels[index].iter().zip(colour.into_array()).all(|(a, b)| a.abs_diff(b) < 4))
            .collect();
        assert!(found.len() > 10_000);
        [found.iter().map(|index| index % width).sum::<usize>(), found.iter().map(|index| index / width).sum()]
            .map(|sum| sum / found.len())
    };
    let [low, high] = [0.0, 1.0].map(|value| centre(colorous::VIRIDIS.eval_continuous(value)));
    assert!(high[0] + 100 < low[0] && high[1] + 100 < low[1], "the patch should be at the upper left");
}

#[test]
fn an_animation_has_a_frame_for_each_whole_snapshot() {
    let job = Job::file("cases/box").set("output.every=0.1");
    job.run();
    std::fs::write(job.out("snapshot_000005.h5"), "cut short").unwrap();
    let run = job.execute(&[BINARY, "plot", "out/case", "--animate"]);
    assert!(run.status == 0 && run.warns("snapshot_000005.h5") && pixels(&job, "u.png").0 > 600);
    let frames = gif::Decoder::new(std::fs::File::open(job.out("u.gif")).unwrap()).unwrap().into_iter();
    let frames: Vec<_> = frames.map(|frame| frame.unwrap().buffer).collect();
    assert!(frames.len() == 5 && frames.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn fields_of_any_size_can_be_drawn() {
    for initial in ["0", "1e300*sin(x)", "1 + 1e-15*sin(x)", "1e-310*x"] {
        for cells in [&[1][..], &[3000], &[2, 300]] {
            let job = Job::on_circle(cells, &format!("initial = '{initial}'")).set("time.end=0");
            job.run();
            for arguments in ["", "--log", "--range 1e-300,"] {
                assert_eq!(plot(&job, arguments).status, 0, "{initial} on {cells:?} with {arguments}");
            }
        }
    }
    let nothing = Job::new("").execute(&[BINARY, "plot", "."]);
    assert!(nothing.status == 2 && nothing.stderr.contains("no snapshots"));
}

/// Runs `kernmpi plot out/case` with these arguments, split at spaces.
fn plot(job: &Job, arguments: &str) -> Finished {
    job.execute(&[BINARY, "plot", "out/case"].into_iter().chain(arguments.split_whitespace()).collect::<Vec<_>>())
}

/// Draws a map of u, and returns where on the scale its commonest colour lies.
#[track_caller]
fn commonest_shade(job: &Job, arguments: &str) -> f64 {
    let run = plot(job, &format!("--colormap turbo {arguments}"));
    assert_eq!(run.status, 0, "{}", run.stderr);
    let mut counts = std::collections::HashMap::new();
    for pixel in pixels(job, "u.png").1.into_iter().filter(|pixel| *pixel != [255; 3]) {
        *counts.entry(pixel).or_insert(0) += 1;
    }
    let commonest = counts.into_iter().max_by_key(|entry| entry.1).unwrap().0;
    let distance = |&step: &u32| -> u32 {
        let colour = colorous::TURBO.eval_continuous(f64::from(step) / 1000.0).into_array();
        colour.iter().zip(commonest).map(|(a, b)| u32::from(a.abs_diff(b))).sum()
    };
    f64::from((0..=1000).min_by_key(distance).unwrap()) / 1000.0
}

#[test]
fn the_time_the_range_and_the_scale_can_be_chosen() {
    let job = Job::on_circle(&[4, 4], "initial = 1; source = 10").sets("output.every=0.1 fields.v.initial=0");
    job.run();
    for (arguments, expected) in [
        ("--range 0,20", 0.55),
        ("--range -10,10 --time 0.3", 0.7),
        ("--range 0.1,1000 --log --time 0.9", 0.5),
        ("--range 0.01,100 --log --time 0.88", 0.75),
    ] {
        assert!((commonest_shade(&job, &format!("--field u {arguments}")) - expected).abs() < 0.01, "{arguments}");
    }
    assert!(!job.out("v.png").exists() && plot(&job, "--time 0.88").warns("at t = 0.9"));
    assert!(plot(&job, "--time 0.3,1 --animate --every 4").warnings().is_empty());
    assert_eq!(gif::Decoder::new(std::fs::File::open(job.out("u.gif")).unwrap()).unwrap().into_iter().count(), 4);
    for (arguments, complaint) in [
        ("--time 2", "from t = 0 to 1"),
        ("--field U", "did you mean `u`"),
        ("--log --range 0,1", "positive"),
        ("--range 1,0", "above the first"),
        ("--slice z=1", "no z axis"),
        ("--slice x=7", "outside the domain"),
        ("--slice x=1,y=1", "no axis is left"),
    ] {
        let run = plot(&job, arguments);
        assert!(run.status == 2 && run.stderr.contains(complaint), "{arguments}: {}", run.stderr);
    }
    plot(&job, "--slice y=1");
    job.run();
    assert!(["u.at-0.3.png", "u.space-time.png"].iter().all(|name| job.out("previous-1").join(name).exists()));
}

#[test]
fn a_slice_shows_the_plane_that_is_asked_for() {
    let job = Job::new("domain = { x = [0, 4], y = [0, 5], z = [0, 6], cells = [4, 5, 6] }\ntime.end = 0");
    for (axis, slice, expected) in [("z", "", 0.3), ("z", "z=4.8", 0.5), ("x", "x=3", 0.3), ("y", "y=2", 0.2)] {
        job.set(format!("fields.u.initial={axis}")).run();
        let option = if slice.is_empty() { "" } else { "--slice" };
        assert!((commonest_shade(&job, &format!("--range 0,10 {option} {slice}")) - expected).abs() < 0.01, "{slice}");
    }
    assert_eq!(plot(&job, "--slice x=1,z=2").status, 0);
}

#[test]
fn a_line_is_drawn_at_several_times_with_its_exact_solution() {
    let job = Job::on_circle(&[16], "initial = 0; source = 1; exact = 't + 0.1'").set("output.every=0.5");
    job.run();
    assert_eq!(plot(&job, "--range -0.5,1.5").stdout, "out/case/u.png\nout/case/u.space-time.png\n");
    let (width, pixels) = pixels(&job, "u.png");
    let rows_of = |is_inked: &dyn Fn(&&[u8; 3]) -> bool, share: std::ops::Range<usize>| {
        let rows = pixels.chunks(width).map(|row| row.iter().filter(is_inked).count()).enumerate();
        let mut rows: Vec<usize> = rows.filter(|(_, count)| share.contains(count)).map(|(row, _)| row).collect();
        rows.dedup_by(|later, earlier| *later - *earlier < 5);
        rows
    };
    let computed = rows_of(&|pixel| pixel[0].abs_diff(pixel[1]).max(pixel[1].abs_diff(pixel[2])) > 30, 700..width);
    let exact = rows_of(&|pixel| pixel[0] == pixel[2] && pixel[0] < 128, 300..600);
    // The plot is 480 pixels high, so 0.5 is 120 of them and 0.1 is 24.
    assert!(
        computed.len() == 3 && computed.windows(2).all(|pair| (pair[1] - pair[0]).abs_diff(120) <= 1),
        "{computed:?}"
    );
    assert!(exact.len() == 3 && computed.iter().zip(&exact).all(|(a, b)| (a - b).abs_diff(24) <= 2), "{exact:?}");
}

#[test]
fn a_character_that_the_font_lacks_is_named() {
    let job = Job::on_circle(&[4], "initial = 1; units = 'µm²/°C'");
    job.run();
    assert!(plot(&job, "").warnings().is_empty());
    job.set("fields.u.long_name=温").run();
    assert!(plot(&job, "").warns("温 (U+6E29)"));
}

#[test]
fn new_writes_a_valid_case_and_never_replaces_a_file() {
    let job = Job::new("mine");
    assert_eq!(job.execute(&[BINARY, "new"]).status, 0);
    assert!(job.execute(&[BINARY, "check", "starter.toml"]).stdout.contains("the case is valid"));
    assert_eq!(job.execute(&[BINARY, "new", "case.toml", "--from", "box"]).status, 2);
    assert_eq!(std::fs::read_to_string(job.home().join("case.toml")).unwrap(), "mine");
    assert!(job.execute(&[BINARY, "new", "--from", "gray-scot"]).stderr.contains("`gray_scott`"));
    assert!(job.execute(&[BINARY, "new", "--list"]).stdout.contains("keller_segel"));
    assert!(job.execute(&[BINARY, "new", "heat"]).status == 0 && job.home().join("heat.toml").exists());
    let version = job.execute(&[BINARY, "--version"]).stdout;
    assert!(version.contains("MPI") && version.contains("HDF5 1."), "{version}");
}
