//! Runs the binary in a temporary directory and reads what it wrote.

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::rc::Rc;

pub const BINARY: &str = env!("CARGO_BIN_EXE_kernmpi");

/// Clones share a directory; `fresh` gives a new one.
#[derive(Clone)]
pub struct Job {
    home: Rc<tempfile::TempDir>,
    text: String,
    command: Option<&'static str>,
    arguments: Vec<String>,
    variables: Vec<(&'static str, String)>,
    ranks: usize,
    shell_prefix: Option<String>,
}

pub struct Finished {
    job: Job,
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Job {
    pub fn new(text: &str) -> Self {
        let home = Rc::new(tempfile::tempdir().unwrap());
        std::fs::write(home.path().join("case.toml"), text).unwrap();
        Self {
            home,
            text: text.into(),
            command: None,
            arguments: Vec::new(),
            variables: Vec::new(),
            ranks: 1,
            shell_prefix: None,
        }
    }

    /// A case file of the project, such as "cases/heat", writing only its start and end.
    pub fn file(name: &str) -> Self {
        Self::new(&std::fs::read_to_string(format!("{}/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap())
            .set("output.times=[]")
    }

    /// One field u, with these lines, on [0, 2π] in each dimension.
    pub fn on_circle(cells: &[usize], field: &str) -> Self {
        let others = ["y = [0, '2*pi']", "z = [0, '2*pi']"][..cells.len() - 1].join("\n");
        Self::new(&format!(
            "[domain]\nx = [0, '2*pi']\n{others}\ncells = {cells:?}\n[time]\nend = 1\n[fields.u]\n{}\n",
            field.replace("; ", "\n")
        ))
    }

    pub fn fresh(&self) -> Self {
        Self { home: Self::new(&self.text).home, ..self.clone() }
    }

    pub fn set(&self, assignment: impl AsRef<str>) -> Self {
        self.with("--set").with(assignment.as_ref())
    }

    /// Several assignments, split at spaces.
    pub fn sets(&self, assignments: impl AsRef<str>) -> Self {
        assignments.as_ref().split_whitespace().fold(self.clone(), |job, assignment| job.set(assignment))
    }

    pub fn with(&self, argument: &str) -> Self {
        Self { arguments: [&self.arguments[..], &[argument.into()]].concat(), ..self.clone() }
    }

    pub fn variable(&self, name: &'static str, value: &str) -> Self {
        Self { variables: [&self.variables[..], &[(name, value.into())]].concat(), ..self.clone() }
    }

    pub fn command(&self, command: &'static str) -> Self {
        Self { command: Some(command), ..self.clone() }
    }

    pub fn ranks(&self, ranks: usize) -> Self {
        Self { ranks, ..self.clone() }
    }

    /// Each rank runs these shell commands first.
    pub fn after_shell(&self, commands: &str) -> Self {
        Self { shell_prefix: Some(commands.into()), ..self.clone() }
    }

    pub fn home(&self) -> &Path {
        self.home.path()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.home().join(name), bytes).unwrap();
    }

    pub fn out(&self, name: &str) -> PathBuf {
        self.home().join("out/case").join(name)
    }

    pub fn snapshots(&self) -> Vec<PathBuf> {
        (0..).map(|index| self.out(&format!("snapshot_{index:06}.h5"))).take_while(|path| path.exists()).collect()
    }

    fn launcher(&self) -> Vec<String> {
        let mpirun = std::env::var("MPIRUN").unwrap_or("mpirun".into());
        if self.ranks > 1 { vec![mpirun, "-n".into(), self.ranks.to_string()] } else { Vec::new() }
    }

    fn words(&self) -> Vec<String> {
        let mut words = Vec::new();
        if let Some(prefix) = &self.shell_prefix {
            words.extend(["sh".into(), "-c".into(), format!("{prefix}; exec \"$0\" \"$@\"")]);
        }
        words.extend([BINARY].into_iter().chain(self.command).chain(["case.toml"]).map(String::from));
        [words, self.arguments.clone()].concat()
    }

    fn start(&self, words: &[String]) -> Child {
        let settings = [
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
            ("OMPI_MCA_mpi_yield_when_idle", "1"),
            ("OMPI_MCA_hwloc_base_binding_policy", "none"),
        ];
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).current_dir(self.home()).envs(settings).envs(self.variables.clone());
        // Two launches at once can trip over each other's session directory.
        command.env("TMPDIR", self.home());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Runs any program in the job's directory, on its ranks.
    pub fn execute(&self, words: &[&str]) -> Finished {
        let launched = ["timeout", "-k", "5", "300"]
            .map(String::from)
            .into_iter()
            .chain(self.launcher())
            .chain(words.iter().map(|word| word.to_string()));
        self.wait(self.start(&launched.collect::<Vec<_>>()))
    }

    /// With no time limit, so that signals reach the program or its launcher.
    pub fn spawn(&self) -> Child {
        self.start(&[self.launcher(), self.words()].concat())
    }

    pub fn wait(&self, child: Child) -> Finished {
        let output = child.wait_with_output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Finished {
            job: self.clone(),
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    pub fn attempt(&self) -> Finished {
        self.execute(&self.words().iter().map(String::as_str).collect::<Vec<_>>())
    }

    #[track_caller]
    pub fn run(&self) -> Finished {
        let finished = self.attempt();
        assert_eq!(finished.status, 0, "{:?}\n{}", self.arguments, finished.stderr);
        finished
    }

    /// It must end with `status` and exactly one message, which has a remedy and all of `parts`.
    #[track_caller]
    pub fn fails(&self, status: i32, parts: &[&str]) -> Finished {
        let finished = self.attempt();
        let stderr = &finished.stderr;
        assert_eq!(finished.status, status, "{:?}\n{stderr}", self.arguments);
        assert_eq!(stderr.lines().filter(|line| line.starts_with("error:")).count(), 1, "{stderr}");
        for part in parts.iter().chain(&["\nhelp: "]) {
            assert!(stderr.contains(part), "no {part:?} in:\n{stderr}");
        }
        finished
    }
}

impl Finished {
    pub fn summary(&self) -> Value {
        serde_json::from_str(&std::fs::read_to_string(self.job.out("summary.json")).unwrap()).unwrap()
    }

    /// A number of the summary, by a path such as "fields.u.max".
    #[track_caller]
    pub fn figure(&self, path: &str) -> f64 {
        self.summary().pointer(&format!("/{}", path.replace('.', "/"))).and_then(Value::as_f64).unwrap()
    }

    pub fn error(&self) -> f64 {
        self.figure("fields.u.error_max")
    }

    pub fn first(&self, field: &str) -> Vec<f64> {
        read(&self.job.snapshots()[0], field)
    }

    pub fn last(&self, field: &str) -> Vec<f64> {
        read(self.job.snapshots().last().unwrap(), field)
    }

    pub fn times(&self) -> Vec<f64> {
        self.job
            .snapshots()
            .iter()
            .map(|path| hdf5::File::open(path).unwrap().attr("time").unwrap().read_scalar().unwrap())
            .collect()
    }

    /// A column of history.csv.
    pub fn history(&self, column: &str) -> Vec<f64> {
        let text = std::fs::read_to_string(self.job.out("history.csv")).unwrap();
        let position = text.lines().next().unwrap().split(',').position(|name| name == column).unwrap();
        text.lines().skip(1).map(|row| row.split(',').nth(position).unwrap().parse().unwrap()).collect()
    }

    pub fn warnings(&self) -> Vec<&str> {
        self.stderr.lines().filter(|line| line.starts_with("warning: ")).collect()
    }

    /// Whether a warning has `part`. A warning that comes twice fails the test, whichever answer was expected.
    #[track_caller]
    pub fn warns(&self, part: &str) -> bool {
        let count = self.warnings().iter().filter(|line| line.contains(part)).count();
        assert!(count <= 1, "{count} warnings have {part:?}:\n{}", self.stderr);
        count == 1
    }
}

/// Without a lock: a child that another test is just starting would inherit it.
pub fn read(path: &Path, dataset: &str) -> Vec<f64> {
    let file = hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open(path).unwrap();
    file.dataset(dataset).unwrap().read_raw().unwrap()
}

#[track_caller]
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert!(a.len() == b.len() && !a.is_empty() && a.iter().chain(b).all(|value| value.is_finite()));
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

pub fn spread(values: &[f64]) -> f64 {
    distance(values, &vec![values[0]; values.len()])
}

/// The exact heat flow of periodic samples on [0, 2π]: each Fourier mode decays as e^(−η²t).
pub fn spectral_heat(samples: &[f64], time: f64) -> Vec<f64> {
    let n = samples.len();
    let mode = |k: usize, shift: usize| {
        (-(k.min(n - k) as f64).powi(2) * time).exp()
            * (std::f64::consts::TAU * (k * shift % n) as f64 / n as f64).cos()
    };
    let kernel: Vec<f64> = (0..n).map(|shift| (0..n).map(|k| mode(k, shift)).sum::<f64>() / n as f64).collect();
    (0..n).map(|i| (0..n).map(|j| kernel[(i + n - j) % n] * samples[j]).sum()).collect()
}
