//! One run on several processes.
//!
//! The processes `meet`, and keep one `link` for each pair. They then take the same steps in the
//! same order, each an exchange with all the others: they compare terms, `shuffle` rows, and go
//! through the `stages`, where timely's traffic takes the links through a `tunnel`.

mod link;
mod meet;
mod shuffle;
mod stages;
mod tunnel;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_data::control::Control;
use serde::Serialize;
use serde::de::DeserializeOwned;

use link::{Farewell, Link};
pub use meet::Term;
pub(crate) use stages::{Order, shares_search};

/// How long a process that leaves waits for its peers to take note.
const LINGER: Duration = Duration::from_secs(1);

/// This process's place among the others.
#[derive(Debug)]
pub struct Cluster {
    hosts: Vec<String>,
    process: usize,
    /// By process. There is none to this one.
    links: Vec<OnceLock<Arc<Link>>>,
    control: Arc<Control>,
}

impl Cluster {
    /// `hosts` has a `host:port` on each line. The loss of a peer will stop `control`.
    pub fn new(hosts: &str, process: usize, control: &Arc<Control>) -> Result<Cluster, Diagnostic> {
        let hosts = meet::addresses(hosts)?;
        if process >= hosts.len() {
            let count = hosts.len();
            let error = format!("there is no process {process}: the hosts file lists {count}");
            return Err(Diagnostic::error(error).help("processes are counted from 0"));
        }
        let links = hosts.iter().map(|_| OnceLock::new()).collect();
        Ok(Cluster { hosts, process, links, control: Arc::clone(control) })
    }

    /// Whether this is process 0, which alone writes.
    pub fn leads(&self) -> bool {
        self.process == 0
    }

    /// Tells the peers how this process ends, with the error behind that, if there is one.
    pub fn leave(&self, status: u8, error: Option<String>) {
        let farewell = Farewell { status, error, limit: self.control.cause().cloned() };
        self.peers().for_each(|link| link.leave(&farewell));
        // A socket that is closed with unread bytes may take the farewell down with it.
        let started = Instant::now();
        while started.elapsed() < LINGER && !self.peers().all(|link| link.is_closed()) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn peers(&self) -> impl Iterator<Item = &Arc<Link>> {
        self.links.iter().filter_map(OnceLock::get)
    }

    fn name(&self, process: usize) -> String {
        format!("process {process} ({})", self.hosts[process])
    }

    /// Gives each process the item at its place, and returns what each gave this one.
    fn swap<T: Serialize + DeserializeOwned>(&self, items: Vec<T>) -> Result<Vec<T>, Diagnostic> {
        for (link, item) in self.links.iter().zip(&items) {
            link.get().map_or(Ok(()), |link| link.tell(item))?;
        }
        let answer = |(link, own): (&OnceLock<Arc<Link>>, T)| match link.get() {
            Some(link) => link.hear(),
            None => Ok(own),
        };
        self.links.iter().zip(items).map(answer).collect()
    }

    /// Every process's item, in their order.
    pub(crate) fn pool<T>(&self, item: T) -> Result<Vec<T>, Diagnostic>
    where
        T: Serialize + DeserializeOwned,
    {
        self.peers().try_for_each(|link| link.tell(&item))?;
        let mut items = self.peers().map(|link| link.hear()).collect::<Result<Vec<T>, _>>()?;
        items.insert(self.process, item);
        Ok(items)
    }
}
