//! Warnings on their way to the log.

/// Each kind is given once.
#[derive(Default)]
pub(crate) struct Warnings {
    given: Vec<&'static str>,
    waiting: Vec<String>,
}

impl Warnings {
    pub fn has_given(&self, kind: &str) -> bool {
        self.given.contains(&kind)
    }

    pub fn once(&mut self, kind: &'static str, text: impl FnOnce() -> String) {
        if !self.has_given(kind) {
            self.given.push(kind);
            self.waiting.push(text());
        }
    }

    pub fn push(&mut self, text: String) {
        self.waiting.push(text);
    }

    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.waiting)
    }
}
