//! Warnings on their way to the log.

/// The kind of the warning that a fixed step is too long to be accurate.
pub(crate) const LONG_STEP: &str = "error";

/// A warning about the solution so far, which a snapshot keeps and a resumed run repeats.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Lasting {
    kind: String,
    text: String,
}

#[derive(Default)]
pub(crate) struct Warnings {
    lasting: Vec<Lasting>,
    waiting: Vec<String>,
}

impl Warnings {
    pub fn has_given(&self, kind: &str) -> bool {
        self.lasting.iter().any(|warning| warning.kind == kind)
    }

    /// Every rank must make the same call. Each kind is given once, and lasts.
    pub fn once(&mut self, kind: &str, text: impl FnOnce() -> String) {
        if !self.has_given(kind) {
            let text = text();
            self.waiting.push(text.clone());
            self.lasting.push(Lasting { kind: kind.into(), text });
        }
    }

    pub fn lasting(&self) -> &[Lasting] {
        &self.lasting
    }

    /// Gives the lasting warnings of an earlier run again.
    pub fn repeat(&mut self, earlier: &[Lasting]) {
        earlier.iter().for_each(|warning| self.once(&warning.kind, || warning.text.clone()));
    }

    /// Gives a warning that snapshots do not keep, so that a resumed run does not repeat it.
    pub fn push(&mut self, text: String) {
        self.waiting.push(text);
    }

    /// Returns the warnings that have not been printed yet.
    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.waiting)
    }
}
