//! Makes a failure on any rank the same failure on all, so that none is left waiting.

use super::communicator::Communicator;
use crate::error::{Error, Failure, Result};
use mpi::collective::SystemOperation;
use mpi::traits::CommunicatorCollectives;

impl Communicator {
    /// Returns the error of the lowest rank that has one, or else this rank's own value. It waits for every rank,
    /// however slow, so each must come here by the same collective calls.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        let Some(mpi) = self.others() else { return result };
        let (own, mut first) = (if result.is_ok() { self.size } else { self.rank }, 0);
        mpi.agreement.all_reduce_into(&own, &mut first, SystemOperation::min());
        if first == self.size {
            return result;
        }
        let own = result.err().map(|error| [&[error.exit_status()], error.message.as_bytes()].concat());
        let bytes = self.broadcast(first, own.unwrap_or_default());
        Err(Error::new(Failure::from_repr(bytes[0]).unwrap_or(Failure::Internal), String::from_utf8_lossy(&bytes[1..])))
    }

    /// Runs `task` on the first rank alone, and gives every rank its outcome.
    pub fn on_root<T>(&self, task: impl FnOnce() -> Result<T>) -> Result<T>
    where
        T: serde::Serialize + serde::de::DeserializeOwned,
    {
        let value = self.agree(self.is_root().then(task).transpose())?;
        let bytes = self.broadcast(0, serde_json::to_vec(&value).expect("plain data"));
        Ok(value.unwrap_or_else(|| serde_json::from_slice(&bytes).expect("what the first rank wrote")))
    }

    /// Returns the text with the least key among those that the ranks have found.
    pub fn earliest(&self, found: Option<(usize, String)>) -> Option<String> {
        let mut key = [found.as_ref().map_or(f64::NEG_INFINITY, |(key, _)| -(*key as f64))];
        self.all_reduce_max(&mut key);
        let own = found.filter(|(own, _)| -(*own as f64) == key[0]);
        self.agree(own.map_or(Ok(()), |(_, text)| Err(Error::numerical(text)))).err().map(|error| error.message)
    }
}
