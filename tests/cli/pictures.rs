//! `kernmpi plot` and `kernmpi new`.

use crate::harness::{BINARY, Job};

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
            assert_eq!(job.execute(&[BINARY, "plot", "out/case"]).status, 0, "{initial} on {cells:?}");
        }
    }
    let nothing = Job::new("").execute(&[BINARY, "plot", "."]);
    assert!(nothing.status == 2 && nothing.stderr.contains("no snapshots"));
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
