//! Prints messages, warnings and progress.

use crate::error::Error;
use crate::parallel::Communicator;
use crate::text::{duration, printable, short};
use serde_json::json;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

/// A run that is shorter than this many seconds shows no progress.
const FIRST_REPORT: f64 = 1.0;
/// A terminal's line is redrawn after this many seconds, which is as fast as it can be read.
const REDRAW_INTERVAL: f64 = 0.2;
/// The seconds between the lines of a batch log double within these limits, so that a night's log stays short.
const SHORTEST_INTERVAL: f64 = 2.0;
const LONGEST_INTERVAL: f64 = 300.0;

/// Only the first rank prints. A closed pipe never stops a run.
pub(crate) struct Log {
    is_root: bool,
    is_quiet: bool,
    /// Everything goes to the standard output as JSON, one event a line, for another program to read.
    is_json: bool,
    /// This stands before each warning.
    prefix: String,
    /// This is the width of the terminal, if progress can be redrawn in place.
    columns: Option<usize>,
    line_is_open: bool,
    /// Stepping began at this wall-clock time and this simulated time.
    began: Option<(Instant, f64)>,
    next_report: f64,
    pub warnings: Vec<String>,
}

impl Log {
    pub fn new(world: &Communicator, is_quiet: bool) -> Self {
        let (is_root, columns) = (world.is_root(), terminal_columns());
        Self {
            is_root,
            is_quiet,
            is_json: false,
            prefix: String::new(),
            columns,
            line_is_open: false,
            began: None,
            next_report: FIRST_REPORT,
            warnings: Vec::new(),
        }
    }

    pub fn with_prefix(mut self, prefix: String) -> Self {
        self.prefix = prefix;
        self
    }

    pub fn with_json(mut self, is_json: bool) -> Self {
        self.is_json = is_json;
        self
    }

    pub fn say(&mut self, text: &str) {
        if self.is_root && !self.is_quiet && !self.emit(|| json!({ "event": "log", "text": text })) {
            self.clear_line();
            let _ = writeln!(std::io::stdout(), "{}", printable(text));
        }
    }

    /// Says that the run now owns this directory.
    pub fn output(&mut self, directory: &Path) {
        self.emit(|| json!({ "event": "output", "directory": directory.to_string_lossy() }));
        self.say(&format!("  {:<10}in {}", "output", directory.display()));
    }

    pub fn fail(&mut self, error: &Error) {
        let event = || json!({ "event": "error", "status": error.exit_status(), "text": error.message });
        if self.is_root && !self.emit(event) {
            let _ = writeln!(std::io::stderr(), "{}", printable(&error.to_string()));
        }
    }

    /// Prints warnings, even under `--quiet`.
    pub fn warn(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if self.is_root && !self.emit(|| json!({ "event": "warning", "text": warning })) {
                self.clear_line();
                let _ = writeln!(std::io::stderr(), "warning: {}{}", self.prefix, printable(&warning));
            }
            self.warnings.push(warning);
        }
    }

    /// A terminal gets one line that is redrawn; a batch log gets lines ever less often.
    pub fn progress(&mut self, [time, end]: [f64; 2], steps: u64, step_size: f64) {
        if !self.is_root || self.is_quiet {
            return;
        }
        let (clock, first_time) = *self.began.get_or_insert_with(|| (Instant::now(), time));
        let elapsed = clock.elapsed().as_secs_f64();
        if elapsed < self.next_report || time <= first_time {
            return;
        }
        let remaining = duration(elapsed * (end - time) / (time - first_time));
        let line = format!(
            "  t = {} of {} after {steps} steps, now of size {}; about {remaining} to go",
            short(time),
            short(end),
            crate::text::rounded(step_size, 3)
        );
        if self.emit(|| json!({ "event": "progress", "time": time, "end": end, "steps": steps, "text": line.trim() })) {
            self.next_report = elapsed + REDRAW_INTERVAL;
            return;
        }
        let Some(columns) = self.columns else {
            self.next_report = elapsed + elapsed.clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL);
            return self.say(&line);
        };
        self.next_report = elapsed + REDRAW_INTERVAL;
        self.line_is_open = true;
        let line: String = line.chars().take(columns - 1).collect();
        let _ = write!(std::io::stdout(), "\r{line}\x1b[K").and_then(|()| std::io::stdout().flush());
    }

    /// Prints an event if the log is JSON, and tells whether it is.
    fn emit(&self, event: impl FnOnce() -> serde_json::Value) -> bool {
        if self.is_root && self.is_json {
            let _ = std::io::stdout().write_all(format!("{}\n", event()).as_bytes());
        }
        self.is_json
    }

    fn clear_line(&mut self) {
        if std::mem::take(&mut self.line_is_open) {
            let _ = write!(std::io::stdout(), "\r\x1b[K").and_then(|()| std::io::stdout().flush());
        }
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.clear_line();
    }
}

/// Returns the width of the terminal. Under mpirun even a file looks like a terminal, but like one of no size.
fn terminal_columns() -> Option<usize> {
    let mut size = libc::winsize { ws_row: 0, ws_col: 0, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: this request fills in one `winsize`, or fails.
    let is_terminal = unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &raw mut size) } == 0;
    let can_redraw = std::env::var_os("TERM").is_some_and(|term| term != "dumb");
    (is_terminal && can_redraw && size.ws_col > 0).then_some(size.ws_col.into())
}
